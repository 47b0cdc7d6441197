"""One suite that every driver passes against its twin, in virtual time and on a pty."""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from drivers.core.protocols import Channel, SettingRefused, WrongInstrument
from sim_instruments import Effects
from tests.drivers.models import (
    EXHAUSTIVE,
    LINKED,
    READOUT_FAMILIES,
    READOUTS,
    SOURCE_FAMILIES,
    SOURCES,
)
from tests.drivers.rig import served, simulated

FAMILIES = [("readout", name) for name in READOUT_FAMILIES]
FAMILIES += [("source", name) for name in SOURCE_FAMILIES]
PROBE_READOUTS = [name for name in READOUT_FAMILIES if name != "fluke-1620a"]
LINK_FAULTS = (
    *("late-reply", "cut-head", "cut-tail", "duplicate-reply", "stale-reply", "garbled"),
    *("changed-digit", "non-ascii", "stray-terminator", "silence", "disconnect", "restart"),
)
# A changed digit that moves a reading by less than this is not told from noise.
UNSEEN = {"resistance": 4e-4, "ratio": 4e-6, "temperature": 1e-3, "current": 3e-7, "humidity": 0.5}
STRIDE = 1 if EXHAUSTIVE else 6
needs_ptys = pytest.mark.skipif(os.name != "posix", reason="this system has no ptys")


def faults_of(name):
    # After a power cut a CTD4000 is deaf until a key is pressed.
    return [fault for fault in LINK_FAULTS if (name, fault) != ("wika-ctd4000", "restart")]


def working_point(rig):
    return round(0.25 * rig.abilities.min_c + 0.75 * rig.abilities.max_c)


def reads_right(rig):
    for channel in rig.channels:
        resolution = rig.abilities.quantities[channel.quantity].resolution
        tolerance = max(2.5 * resolution, UNSEEN[channel.quantity])
        reading = rig.patiently(rig.device.read, channel)
        assert reading.number == pytest.approx(rig.true_value(channel), abs=tolerance), reading
        assert (reading.ohms is None) == (channel.quantity != "resistance")


def controls_right(rig):
    device, t_c = rig.device, working_point(rig)
    assert rig.patiently(device.set, t_c) == pytest.approx(t_c, abs=0.06)
    before = rig.block()
    state = rig.patiently(device.state)
    after = rig.block()
    # A restart may fall in mid-exchange, so either side of it is the truth.
    assert min(before[0], after[0]) - 0.7 < state.t_c < max(before[0], after[0]) + 0.7
    assert min(abs(state.setpoint_c - side[1]) for side in (before, after)) < 0.06
    assert state.output_on in (None, before[2], after[2])
    assert not state.tripped
    rig.patiently(device.park)
    assert_parked(rig)


def assert_parked(rig):
    _, setpoint_c, output_on = rig.block()
    if rig.abilities.output_switch:
        assert not output_on
    assert 15 < setpoint_c < max(26, rig.abilities.min_c + 0.1)


def works(rig):
    (reads_right if rig.kind == "readout" else controls_right)(rig)


def conforms(rig, faults=()):
    identity = rig.patiently(rig.device.connect)
    works(rig)
    for index, fault in enumerate(faults):
        rig.before_command(index % 3, fault)
        while rig.due:
            works(rig)
    assert rig.patiently(rig.device.connect) == identity
    works(rig)
    rig.device.close()
    assert not rig.twin.calibration_writes


@pytest.mark.parametrize(("kind", "name"), LINKED)
def test_every_driver_through_pyvisa_sim(kind, name):
    quiet = simulated(kind, name)
    conforms(quiet)
    assert quiet.rejected == quiet.twin.hurried == 0
    assert {command for command in quiet.twin.refused if "OCOM" not in command} == set()
    faulty = simulated(kind, name)
    conforms(faulty, faults_of(name))
    assert faulty.rejected > 0


@pytest.fixture(scope="module")
def on_ptys():
    """Real timeouts take real time, so the drivers wait side by side."""

    def run(kind, name):
        with served(kind, name) as rig:
            conforms(rig, faults_of(name) if (kind, name) in FAMILIES else ("late-reply",))
            return rig.rejected

    # With more at once, a slow machine's twins answer after the timeout.
    with ThreadPoolExecutor(10) as pool:
        order = sorted(LINKED, key=lambda pair: pair not in FAMILIES)
        yield {pair: pool.submit(run, *pair) for pair in order}


@needs_ptys
@pytest.mark.parametrize(("kind", "name"), LINKED)
def test_every_driver_through_pyvisa_py_on_a_pty(on_ptys, kind, name):
    assert on_ptys[kind, name].result() > 0


@pytest.mark.parametrize(
    ("kind", "name", "address"),
    [
        ("readout", "isotech-millik", "TCPIP::127.0.0.1::1000::SOCKET"),
        ("readout", "keysight-34401a", "GPIB0::22::INSTR"),
        ("readout", "keysight-34465a", "USB0::0x2A8D::0x0101::MY1::INSTR"),
        ("readout", "keithley-2000", "GPIB0::16::INSTR"),
        ("readout", "fluke-1502a", "GPIB0::22::INSTR"),
        ("readout", "asl-f18", "GPIB0::4::INSTR"),
        ("readout", "fluke-8508a", "GPIB0::5::INSTR"),
        ("readout", "keysight-3458a", "GPIB0::22::INSTR"),
        ("readout", "fluke-1586a", "TCPIP::127.0.0.1::3490::SOCKET"),
        ("source", "eurotherm", "TCPIP::127.0.0.1::4001::SOCKET"),
    ],
)
def test_other_kinds_of_link(kind, name, address):
    rig = simulated(kind, name, address)
    conforms(rig, faults_of(name))
    assert not rig.twin.refused


@pytest.mark.parametrize(("kind", "name"), FAMILIES)
def test_a_fault_at_any_command_gives_no_wrong_number(kind, name):
    rig = simulated(kind, name)
    rig.device.connect()
    connecting = len(rig.sent)
    works(rig)
    started = len(rig.sent)
    works(rig)
    working = len(rig.sent) - started
    for index, fault in enumerate(faults_of(name)):
        for count in range(index % STRIDE, working, STRIDE):
            rig.clock.sleep(120)
            works(rig)
            rig.before_command(count, fault)
            while rig.due:
                works(rig)
        for count in range(index % STRIDE, connecting, STRIDE):
            rig.clock.sleep(120)
            rig.before_command(count, fault)
            rig.patiently(rig.device.connect)
            works(rig)
    assert rig.rejected > 0


@pytest.mark.parametrize(("kind", "name"), FAMILIES)
def test_ctrl_c_at_any_command_leaves_it_usable(kind, name):
    def interrupt():
        raise KeyboardInterrupt

    rig = simulated(kind, name)
    rig.device.connect()
    for count in range(8):
        rig.before_command(count, interrupt)
        with pytest.raises(KeyboardInterrupt):
            while True:
                works(rig)
        if kind == "source":
            rig.device.park()
            assert_parked(rig)
    assert rig.rejected == 0


@pytest.mark.parametrize("name", ["isotech-millik", "fluke-1502a", "fluke-9142"])
def test_another_instrument_on_the_port_is_refused(name):
    rig = simulated("readout" if name in READOUTS else "source", name)
    rig.device.connect()
    rig.inject("wrong-instrument")
    with pytest.raises(WrongInstrument, match="it: "):
        rig.patiently(rig.device.connect)


@pytest.mark.parametrize("name", PROBE_READOUTS)
def test_an_open_probe_is_no_number_and_the_others_go_on(name):
    rig = simulated("readout", name)
    rig.device.connect()
    reads_right(rig)
    broken = rig.channels.pop(0)
    rig.inject("open-probe", f"PT-{broken.number}")
    rig.clock.sleep(30)
    for _ in range(3):
        reading = rig.device.read(broken)
        assert (reading.number, reading.fault) == (None, "open")
        reads_right(rig)


@pytest.mark.parametrize("name", PROBE_READOUTS)
def test_noise_is_not_taken_for_damage_and_no_sample_counts_twice(name):
    rig = simulated("readout", name, effects=Effects.none(noise=True))
    rig.device.connect()
    values = [rig.device.read(rig.channels[0]).number for _ in range(150)]
    repeats = sum(first == second for first, second in itertools.pairwise(values))
    # Two noisy samples agree to the last digit now and then; a sample read twice always does.
    assert repeats < 6
    mean_ohm = sum(values) / 150 * rig.channels[0].standard_ohm
    assert mean_ohm == pytest.approx(rig.true_ohms(rig.channels[0]), abs=3e-4)


@pytest.mark.parametrize("name", ["isotech-millik", "isotech-microk", "fluke-1502a"])
def test_a_second_current_changes_the_self_heating(name):
    rig = simulated("readout", name, effects=Effects.none(self_heating=True))
    rig.device.connect()
    number = rig.channels[0].number
    truths = []
    for current_a in rig.abilities.currents_a:
        channel = Channel(number, 200.0, current_a)
        rig.device.read(channel)
        rig.clock.sleep(300)
        truths.append(rig.true_ohms(channel, current_a))
        assert rig.device.read(channel).ohms == pytest.approx(truths[-1], abs=1e-5)
    assert abs(truths[0] - truths[1]) > 1e-4


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("isotech-millik", {"nominal_ohm": 1000.0}),
        ("isotech-microk", {"reference_channel": 3, "standard_resistor": 100.0012}),
        ("isotech-microk", {"identify": False}),
        ("fluke-1529", {"panel": {"high_range": True, "unit": "O"}, "nominal_ohm": 1000.0}),
        ("fluke-1529", {"panel": {"unit": "C", "linefeed": False, "echo": False}}),
        ("fluke-1529", {"panel": {"period_s": 1}}),
        ("fluke-1529", {"panel": {"period_s": 1, "unit": "O"}}),
        ("additel-286", {"panel": {"stamps": False}}),
        ("fluke-1620a", {"panel": {"printing_s": 3, "unit": "C"}}),
        ("keithley-daq6510", {"scanner": False}),
        ("keithley-2000", {"scanner": True}),
        ("keithley-2700", {"scanner": False}),
        ("keysight-34465a", {"nplc": 100, "offset_compensation": False}),
        ("generic", {"identify": None, "identity": None}),
        ("generic", {"triggered": False, "select": ("CH {channel}",), "read": "F?", "echo": True}),
    ],
)
def test_a_readout_set_up_otherwise(name, given):
    conforms(simulated("readout", name, **given), faults_of(name))


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("fluke-9144", {"panel": {"linefeed": True, "program": True}}),
        ("hart-7037", {"panel": {"vernier_k": 0.3, "linefeed": False}}),
        ("hart-7341", {"panel": {"program": True}}),
        ("hart-9141", {"panel": {"scan": True}}),
        ("julabo", {"panel": {"active_setpoint": 1}}),
        ("julabo", {"panel": {"model": "FL601"}, "unit": "degC"}),
        ("lauda", {"panel": {"type": "MC"}}),
        ("lauda", {"panel": {"type": "RE 204"}}),
        ("wika-ctd4000", {"decimal_mark": ","}),
        ("eurotherm", {"panel": {"manual": True}}),
        ("eurotherm", {"panel": {"whole_degrees": True}}),
        ("eurotherm", {"panel": {"decimals": 2}}),
        ("generic", {"unit": "degF", "acknowledge": "OK"}),
    ],
)
def test_a_source_left_otherwise_reaches_its_point(name, given):
    rig = simulated("source", name, **given)
    conforms(rig, faults_of(name))
    assert_reaches(rig)


def assert_reaches(rig):
    t_c = working_point(rig)
    rig.device.set(t_c)
    rig.clock.sleep(12 * 3600)
    assert rig.block()[0] == pytest.approx(t_c, abs=0.06)
    assert rig.device.state().t_c == pytest.approx(t_c, abs=0.11)


@pytest.mark.parametrize("name", SOURCES)
def test_a_block_left_in_fahrenheit_gets_the_right_temperature(name):
    rig = simulated("source", name)
    rig.inject("fahrenheit")
    rig.device.connect()
    assert_reaches(rig)


def panel_of(twin):
    names = ("unit", "echo", "period_s", "filter_s", "current_a", "_vernier_k")
    settings = getattr(twin, "settings", {})
    shown = {name: getattr(twin, name) for name in names if hasattr(twin, name)}
    return shown | {key: settings[key] for key in ("filter", "count") if key in settings}


@pytest.mark.parametrize(("kind", "name"), [*FAMILIES, ("source", "hart-7037")])
def test_the_panel_is_left_as_it_was_found(kind, name):
    rig = simulated(kind, name, panel={"vernier_k": 0.3} if name == "hart-7037" else {})
    if kind == "source" and name != "generic":
        rig.inject("fahrenheit")
        rig.lab.now()
    found = panel_of(rig.twin)
    works(rig)
    rig.device.connect()
    rig.device.close()
    assert panel_of(rig.twin) == pytest.approx(found)


def test_a_1595a_doubts_only_the_channel_that_it_flagged():
    rig = simulated("readout", "fluke-1595a", panel={"questionable": (1,)})
    doubted = rig.channels.pop(0)
    for wait_s in (0, 1.1, 2.3, 3.7, 60):
        rig.clock.sleep(wait_s)
        assert rig.device.read(doubted).ohms is None
        reads_right(rig)
    assert rig.rejected == 0


@pytest.mark.parametrize("name", SOURCES)
def test_connecting_never_heats_and_limits_hold(name):
    rig = simulated("source", name)
    before = rig.block()[1:]
    rig.device.connect()
    rig.device.state()
    sent = len(rig.sent)
    for t_c in (rig.abilities.max_c + 0.1, rig.abilities.min_c - 0.1, float("nan")):
        with pytest.raises(SettingRefused, match="outside its range"):
            rig.device.set(t_c)
    assert (rig.block()[1:], len(rig.sent)) == (before, sent)


@pytest.mark.parametrize("name", SOURCES)
def test_a_fresh_process_parks_it_though_its_cutout_has_tripped(name):
    rig = simulated("source", name)
    rig.device.set(working_point(rig))
    rig.clock.sleep(600)
    rig.inject("cutout", "block")
    assert rig.device.state().tripped is (True if rig.abilities.cutout else None)
    fresh = rig.fresh_driver()
    started = rig.clock.monotonic()
    fresh.connect()
    fresh.park()
    assert rig.clock.monotonic() - started < 5
    assert_parked(rig)


@pytest.mark.parametrize("name", ["fluke-9142", "julabo", "lauda", "hart-7341"])
def test_a_cold_bath_is_never_parked_above_its_fluids_limit(name):
    rig = simulated("source", name, max_temperature=10.0)
    rig.device.set(-15.0)
    rig.device.park()
    _, setpoint_c, output_on = rig.block()
    assert setpoint_c == 10.0
    assert output_on is not rig.abilities.output_switch


def test_narrowing_a_range_does_not_make_parking_heat():
    rig = simulated("source", "hart-9103", min_temperature=80.0)
    rig.device.set(100.0)
    rig.device.park()
    assert rig.block()[1] == 23.0
    bath = simulated("source", "hart-7381", min_temperature=60.0)
    idle_c = bath.block()[1]
    bath.device.park()
    assert bath.block()[1] <= max(idle_c, 23.0)


def test_a_1000_degree_glitch_is_read_again():
    rig = simulated("source", "fluke-9173")
    rig.device.connect()
    rig.inject("spike", "block")
    assert rig.device.state().t_c == pytest.approx(rig.block()[0], abs=0.01)


@pytest.mark.parametrize(
    ("kind", "name", "panel", "advice"),
    [
        ("source", "fluke-9142", {"protected": True}, "set-point protection"),
        ("source", "julabo", {"remote": False}, "remote control"),
        ("readout", "fluke-1595a", {"protected": True}, "filter off"),
        ("readout", "keithley-dmm6500", {"language": "TSP"}, "choose SCPI"),
    ],
)
def test_a_locked_panel_is_named(kind, name, panel, advice):
    with pytest.raises(SettingRefused, match=advice):
        works(simulated(kind, name, panel=panel))


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("isotech-tti22", {}),
        ("isotech-microk", {"identify": False}),
        ("generic", {"identify": None, "identity": None}),
    ],
)
def test_with_no_identity_a_reply_that_came_while_idle_is_not_the_next_reading(name, given):
    rig = simulated("readout", name, **given)
    del rig.channels[1:]
    reads_right(rig)
    rig.lab.ports["it"].write(rig.sent[-1])
    rig.clock.sleep(20)
    rig.lab.thermometers["PT-1"].shift_k = 0.1
    reading = rig.patiently(rig.device.read, rig.channels[0])
    warmer_ohm = rig.true_ohms(rig.channels[0]) + rig.lab.thermometers["PT-1"].defects_ohm
    assert reading.ohms == pytest.approx(warmer_ohm, abs=4e-4)
