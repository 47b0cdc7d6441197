"""Processor time for the readings of a 12-hour dry run: driver, pyvisa and simulator."""

import sys
import time

from drivers import Channel, Connection, Host
from drivers.catalogue import find
from sim_instruments import InstrumentSpec, Laboratory, LabSpec, ThermometerSpec, VirtualClock

READINGS = 45_000
TARGET_S = 4.0
NAME, ADDRESS = "isotech-millik", "ASRL1::INSTR"


def main() -> int:
    channels = [Channel(number, 200.0) for number in (1, 10, 11, 12, 13)]
    thermometers = tuple(ThermometerSpec(f"PT-{one.number}", "it", one.number) for one in channels)
    clock = VirtualClock()
    lab = Laboratory(LabSpec((InstrumentSpec("it", NAME, ADDRESS),), (), thermometers), 1, clock)
    host = Host(lab.resource_manager, clock)
    driver = find("readout", NAME)
    options = {key: option.default for key, option in driver.options.items()}
    bridge = driver.create(Connection("it", NAME, ADDRESS, 5.0, options=options), host)
    bridge.connect()
    started = time.process_time()
    good = sum(bridge.read(channels[n % 5]).ohms is not None for n in range(READINGS))
    seconds = time.process_time() - started
    print(f"{good} of {READINGS} readings in {seconds:.2f} s (target {TARGET_S:g} s)")
    return int(good < READINGS or seconds > TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
