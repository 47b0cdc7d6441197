"""Small laboratories, and a host that talks to them in bare bytes."""

from sim_instruments import (
    Effects,
    InstrumentSpec,
    Laboratory,
    LabSpec,
    SourceSpec,
    ThermometerSpec,
)

PT100 = {"model": "cvd", "r0_ohm": 100.0, "coefficients": {"A": 3.9083e-3, "B": -5.775e-7}}
OHMS_AT_23_C = 108.95854  # IEC 60751
BRIDGE, WELL = "TCPIP::127.0.0.1::1000::SOCKET", "ASRL2::INSTR"


def bench(effects=None, *, seed=1, faults=(), clock=None, driver="fluke-9142", **probe):
    """A milliK, and a block that holds the reference REF and the probe PT."""
    spec = LabSpec(
        (
            InstrumentSpec("bridge", "isotech-millik", BRIDGE, timeout_s=2),
            InstrumentSpec("block", driver, WELL, timeout_s=2),
        ),
        (SourceSpec("block", "block"), SourceSpec("ice", point="ice")),
        (
            ThermometerSpec("REF", "bridge", 1, calibration=PT100, place="block"),
            ThermometerSpec("PT", "bridge", 2, place="block", **probe),
        ),
    )
    return Laboratory(spec, seed, clock, effects or Effects.none(), faults)


def cell(point, effects=None, *, driven=True, faults=(), **source):
    options = {"min_temperature": -60.0, "max_temperature": 1000.0}
    spec = LabSpec(
        (InstrumentSpec("furnace", "eurotherm", WELL, options),) * driven,
        (SourceSpec("cell", "furnace" if driven else None, point, **source),),
        (ThermometerSpec("S", "bridge", 1, 25.5, "sprt", place="cell"),),
    )
    return Laboratory(spec, 1, None, effects or Effects.none(), faults)


def control(lab, source, t_c):
    lab.sources[source].block.adjust(setpoint_c=t_c, output_on=True)


def trace(lab, read, seconds, step_s=10):
    values = []
    for _ in range(int(seconds / step_s)):
        lab.clock.sleep(step_s)
        values.append(read())
    return values


def alone(driver, *, source=False, channel=1, address=WELL, r0_ohm=100.0, **instrument):
    """One instrument named "it". A readout has a standard thermometer at 23 °C on `channel`."""
    calibration = {**PT100, "r0_ohm": r0_ohm}
    spec = LabSpec(
        (InstrumentSpec("it", driver, address, serial_number="A1", **instrument),),
        (SourceSpec("it", "it"),) * source,
        (ThermometerSpec("PT", "it", channel, r0_ohm, calibration=calibration),) * (not source),
    )
    return Laboratory(spec, 1, None, Effects.none(resolution=True))


def ask(lab, command, instrument="it", wait_s=0.9):
    port = lab.ports[instrument]
    port.write(command.encode() + b"\r")
    lab.clock.sleep(wait_s)
    return port.take().decode("latin-1")


def ohms(lab, channel):
    return float(ask(lab, f"MEAS:RES{channel}? 400,NORM,4", "bridge"))
