"""Readouts against replies as the makers' manuals and public logs print them. No twin is used.

Where no reply is published, as for a setting read back, it is made up in the usual SCPI form.
"""

import pytest

from drivers.core.protocols import Channel, LinkError, SettingRefused, WrongInstrument
from drivers.testing import Mismatch, pairs
from tests.drivers.models import replaying

MILLIK = ("*IDN?", "Isothermal Technology,milliK,21-P2460,4.0.0")
SCANNER = "Isothermal Technology,millisKanner,21-P2593,2.01"


def millik(*exchanges, scanners=()):
    opening = [MILLIK, MILLIK, "MILLIK:REMOTE", ("MILL:LIST?", *scanners, MILLIK[1]), MILLIK]
    return replaying("readout", "isotech-millik", pairs("\r", "\r", *opening, *exchanges))


def test_millik_with_a_scanner():
    read = [("MEAS:RES10? 200,ROOT2,4", "100.01234"), MILLIK]
    with millik(*read, *read, "MILLIK:LOCAL", scanners=[SCANNER]) as bridge:
        assert bridge.connect().serial == "21-P2460"
        assert bridge.read(Channel(10, 199.2, 1.414e-3)).ohms == 100.01234


def test_millik_scanners_take_over_channel_2():
    listed = ("MILL:LIST?", SCANNER, MILLIK[1])
    with (
        millik(listed, MILLIK, "MILLIK:LOCAL", scanners=[SCANNER]) as bridge,
        pytest.raises(SettingRefused, match="channel 2 is not fitted"),
    ):
        bridge.read(Channel(2, 200))


def test_millik_a_number_past_the_range_is_no_reading():
    reply = "120.75000"
    read = [("MEAS:RES1? 110,NORM,4", reply), MILLIK]
    with millik(*read, *read, "MILLIK:LOCAL") as bridge:
        reading = bridge.read(Channel(1, 110))
    assert (reading.ohms, reading.fault, reading.raw) == (None, "open", reply)


def test_millik_says_that_a_pt1000_gets_2_microamperes():
    read = [("MEAS:RES1? 1500,NORM,4", "1089.57"), MILLIK]
    with millik(*read, *read, "MILLIK:LOCAL") as bridge:
        assert bridge.read(Channel(1, 1500)).current_a == 2e-6
        with pytest.raises(SettingRefused, match="fixed at 2 µA"):
            bridge.read(Channel(1, 1500, 1.414e-3))


def test_a_transcript_fails_on_an_unused_pair_or_another_command():
    with pytest.raises(Mismatch, match="unused"), millik("MILLIK:LOCAL", MILLIK) as bridge:
        bridge.connect()
    with pytest.raises(Mismatch, match="MEAS:RES1"), millik("MILLIK:LOCAL") as bridge:
        bridge.read(Channel(1, 200))


def test_another_model_is_refused_before_any_setting():
    other = ("*IDN?", "HEWLETT-PACKARD,34401A,0,11-5-3")
    with (
        replaying("readout", "isotech-millik", pairs("\r", "\r\n", other, other)) as bridge,
        pytest.raises(WrongInstrument, match="34401A"),
    ):
        bridge.connect()


def test_microk_ohms_with_no_identity():
    read = ("MEAS:FRES10:REF204? 125,1", "88.178482864")
    entries = pairs("\r\n", "\r", read, read)
    with replaying("readout", "isotech-microk", entries, identify=False) as bridge:
        assert bridge.read(Channel(10, 125)).ohms == 88.178482864


def test_microk_ratio_against_a_standard_resistor():
    identity = ("*IDN?", "Isothermal Technology, microK 70, 1, 1.0")
    read = [("MEAS:RAT2:REF1? 100,0.56", "2.5040680462E-001"), identity]
    entries = pairs("\r\n", "\r", identity, identity, *read, *read)
    settings = {"reference_channel": 1, "standard_resistor": 99.9990}
    with replaying("readout", "isotech-microk", entries, **settings) as bridge:
        assert bridge.read(Channel(2, 40, 0.56e-3)).ohms == pytest.approx(25.040430055, abs=1e-9)


SUPER = ("*IDN?", "FLUKE,1595A,1,1.0")
SUPER_OPENING = [SUPER, SUPER, *[("SENS:AVER2?", "0")] * 2, "SENS:AVER2 0", ("SENS:AVER2?", "0")]
SUPER_OPENING += [("STAT:OPER:COND?", "16"), SUPER, *[("CALC4:TYPE?", "RES")] * 2, "CALC4:TYPE RES"]
FINISHED, SOUND = ("STAT:OPER?", "16"), ("STAT:QUES?", "0")


def test_1595a_waits_for_the_time_stamp_to_move():
    def fetched(second, ohms="44.221571"):
        return ("FETC? 4", f"{ohms},O,4,2009-03-23 14:33:{second}")

    checks = [SOUND, ("SENS:AVER2?", "0"), SUPER]
    entries = pairs(
        "\r", "\r", *SUPER_OPENING,
        FINISHED, SOUND, "FETC? 4", SUPER,
        ("STAT:OPER?", "0"), FINISHED, SOUND, *[fetched(20, "50.000001")] * 2,
        FINISHED, SOUND, fetched(20, "50.000001"),
        FINISHED, SOUND, *[fetched(22)] * 2, *checks,
        SOUND, fetched(22), FINISHED, SOUND, *[fetched(24)] * 2, *checks, "CALC4:TYPE RES",
    )  # fmt: skip
    with replaying("readout", "fluke-1595a", entries) as bridge:
        assert bridge.read(Channel(4, 100)).ohms == 44.221571


def test_1595a_temperature_is_never_taken_for_ohms():
    entries = pairs(
        "\r", "\r", *SUPER_OPENING,
        FINISHED, SOUND, *[("FETC? 4", "231.92811,C,4,2009-03-23 14:33:18")] * 2,
        FINISHED, SOUND, *[("FETC? 4", "231.92811,C,4,2009-03-23 14:33:20")] * 2,
        "CALC4:TYPE RES",
    )  # fmt: skip
    with (
        replaying("readout", "fluke-1595a", entries) as bridge,
        pytest.raises(LinkError, match="expected ohms"),
    ):
        bridge.read(Channel(4, 300))


def test_1502a_with_echo_and_unasked_readings_is_read_at_intervals_and_left_as_found():
    identity = "HART,1502A,A1,1.0"
    read = [("T", "t:  100.012 O 14:05:35"), ("CU", "cu: 0.5"), ("FI", "fi: 0")]
    entries = pairs(
        "\r", "\r\n",
        ("*IDN?", "t:   23.001 C", "*IDN?", identity), ("*IDN?", "*IDN?", identity),
        *[("SA", "SA", "t:   23.001 C", "sa: 00:00:05")] * 2,
        ("SA=0", "SA=0"), ("DU=H", "DU=H"), ("*IDN?", identity), ("*IDN?", identity),
        *[("U", "u: C")] * 2, *[("FI", "fi: 4")] * 2, *[("CU", "cu: 1.0")] * 2, "U=O",
        "FI=0", ("FI", "fi: 0"), "CU=.5", ("CU", "cu: 0.5"), *read, *read, *read,
        "CU=1", "FI=4", "U=C", "SA=00:00:05", "DU=F",
    )  # fmt: skip
    with replaying("readout", "fluke-1502a", entries) as bridge:
        assert bridge.read(Channel(1, 200, 0.5e-3)).ohms == 100.012
        before = bridge.clock.monotonic()
        bridge.read(Channel(1, 200, 0.5e-3))
        assert bridge.clock.monotonic() - before == pytest.approx(1.5)


def chub(*exchanges, **settings):
    identity = ("*IDN?", "HART,1529,A1,1.0")
    opening = [identity, identity, "FORM:STAM ON", *[("SENS:AVER:COUN?", "4")] * 2]
    opening += ["SENS:AVER:COUN 1", ("SENS:AVER:COUN?", "1")]
    entries = pairs("\r", "\r\n", *opening, *exchanges, "SENS:AVER:COUN 4", "FORM:STAM OFF")
    return replaying("readout", "fluke-1529", entries, **settings)


OLD, NEW = (("FETC? 2", f"{new},2,0.0745,C,14,5,35,2000,9,5") for new in (0, 1))


@pytest.mark.parametrize(("span", "ohms"), [("100", 100.0291), ("10000", 100029.1)])
def test_1529_raw_input_is_in_kilohms_on_the_high_range(span, ohms):
    read = [OLD, NEW, ("SENS2:DATA?", "100.0291, 0.0000"), ("SENS2:RES:RANG?", span), OLD]
    with chub(*read, *read) as bridge:
        assert bridge.read(Channel(2, 10_000)).ohms == pytest.approx(ohms)


def test_1529_repeating_a_sample_is_stale():
    with chub(*[OLD] * 7, scan_time=1.1) as bridge:
        assert bridge.read(Channel(2, 200)).fault == "stale"


def test_1529_thermocouple_is_refused():
    with (
        chub(("FETC? 2", "1,2,0.0011,mV,14,5,35,2000,9,5")) as bridge,
        pytest.raises(SettingRefused, match="thermocouple"),
    ):
        bridge.read(Channel(2, 200))


NO_ERROR = ("SYST:ERR?", '+0,"No error"')


@pytest.mark.parametrize(
    ("address", "reply_end", "remote", "local"),
    [("ASRL1::INSTR", "\r\n", ["SYST:REM"], ["SYST:LOC"]), ("GPIB0::22::INSTR", "\n", [], [])],
)
def test_34401a_needs_remote_on_rs232_only(address, reply_end, remote, local):
    identity, function = ("*IDN?", "HEWLETT-PACKARD,34401A,0,11-5-3"), ("FUNC?", '"FRES"')
    span = ("FRES:RANG?", "+1.00000000E+03")
    good, overload = (
        [("READ?", reply), span, function] for reply in ("+1.08957120E+02", "-9.90000000E+37")
    )
    entries = pairs(
        "\n", reply_end, identity, identity,
        "*CLS", *remote, "*RST", 'FUNC "FRES"', "CALC:STAT OFF", NO_ERROR,
        "FRES:NPLC 10", ("FRES:NPLC?", "+1.00000000E+01"), function,
        "FRES:RANG 1000", span, *good, *good, *overload, *overload, *local,
    )  # fmt: skip
    with replaying("readout", "keysight-34401a", entries, address=address) as meter:
        assert meter.connect().serial == ""
        assert meter.read(Channel(1, 160)).ohms == 108.95712
        assert meter.read(Channel(1, 160)).fault == "open"


def test_34972a_scans_afresh_for_each_reading():
    identity = ("*IDN?", "Agilent Technologies,34972A,MY1,1.16-1.12-02-02")
    labels = ["FORM:READ:CHAN ON", *(f"FORM:READ:{word} OFF" for word in ("TIME", "UNIT", "ALAR"))]

    def scan(reply):
        return [
            "*CLS", "CONF:FRES 100,(@101)", "SENS:FRES:NPLC 10,(@101)", *labels, NO_ERROR,
            "*CLS", "FRES:OCOM ON,(@101)", NO_ERROR,
            "INIT", ("DATA:POIN?", "+0"), ("DATA:POIN?", "+1"), ("FETC?", reply), ("FETC?", reply),
        ]  # fmt: skip

    entries = pairs(
        "\n", "\r\n", identity, identity, "*CLS", "*RST", NO_ERROR,
        *scan("+2.55442610E+01,101"), NO_ERROR, *scan("+2.55442620E+01,101"), NO_ERROR,
        *scan("+2.55442620E+01,102"),
    )  # fmt: skip
    with replaying("readout", "keysight-34970a", entries) as meter:
        assert meter.read(Channel(101, 60)).ohms == 25.544262
        with pytest.raises(LinkError, match="expected channel 101"):
            meter.read(Channel(101, 60))


def test_2700_reading_with_suffixes_and_volts_refused():
    identity = ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1,B09")
    function, span = (":SENS:FUNC?", '"FRES"'), (":SENS:FRES:RANG?", "1.000000E+03")
    tail = ", +11.664SECS, +236RDNG, 000, 0000LIMITS"
    ohms = f"+1.23456789E+02OHM4W{tail}"
    read = [("READ?", ohms), ("FETC?", ohms), span, function]
    entries = pairs(
        "\r\n", "\r", identity, identity,
        "*CLS", "*RST", ":CONF:FRES", "INIT:CONT OFF", "TRIG:SOUR IMM", "TRIG:COUN 1",
        "SAMP:COUN 1", "FORM:ELEM READ", NO_ERROR,
        ":SENS:FRES:NPLC 10", (":SENS:FRES:NPLC?", "10.00"),
        "*CLS", ":SENS:FRES:OCOM ON", NO_ERROR, ":SENS:FRES:OCOM ON", (":SENS:FRES:OCOM?", "1"),
        function, "*CLS", "ROUT:CLOS (@101)", "ROUT:CLOS (@101)", NO_ERROR,
        ":SENS:FRES:RANG 1000", span, *read, *read, ("READ?", f"+1.23456789E-03VDC{tail}"),
    )  # fmt: skip
    with replaying("readout", "keithley-2700", entries) as meter:
        assert meter.read(Channel(101, 200)).ohms == 123.456789
        with pytest.raises(LinkError, match="VDC"):
            meter.read(Channel(101, 200))


def test_dmm6500_in_another_language_is_refused():
    identity = ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DMM6500,1,1.7.12b")
    language = ("*LANG?", "SCPI2000")
    entries = pairs("\n", "\n", identity, identity, language, language, identity)
    with (
        replaying("readout", "keithley-dmm6500", entries) as meter,
        pytest.raises(SettingRefused, match="SCPI2000"),
    ):
        meter.connect()


def test_generic_describes_a_hart_1590():
    identity = ("v", "VER: 1590,1.0")
    read = ("tc(1)", "1: 10000.0900 O  7:57:00    11-1-22  ")
    entries = pairs(
        "\n", "\n", identity, identity, "sact=r", read, identity, read, identity,
        ("tc(2)", read[1]),
    )  # fmt: skip
    described = {
        **{"command_end": "LF", "identify": "v", "identity": "1590", "setup": ("sact=r",)},
        **{"read": "tc({channel})", "reply": "{channel}: {value} O*", "max_resistance": 5e5},
    }
    with replaying("readout", "generic", entries, **described) as bridge:
        assert bridge.read(Channel(1, 20_000)).ohms == 10000.09
        with pytest.raises(LinkError, match="expected channel 2"):
            bridge.read(Channel(2, 20_000))
