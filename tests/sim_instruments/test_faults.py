import gc
import tracemalloc
from pathlib import Path

import pytest
import pyvisa
from serial import SerialException

from sim_instruments import FAULTS, Effects, Fault, SpecError, parse_faults
from tests.sim_instruments.labs import BRIDGE, WELL, ask, bench, control, ohms, trace

READ = "MEAS:RES1? 400,NORM,4"
GOOD = "1.089585402500E+002\r"


def link(lab, address):
    return lab.resource_manager().open_resource(
        address, read_termination="\r", write_termination="\r", timeout=2000
    )


def test_a_reading_and_a_timeout_cost_virtual_time():
    lab = bench()
    bridge = link(lab, BRIDGE)
    assert bridge.query(READ) + "\r" == GOOD
    assert 0.4 < (after_s := lab.now()) < 1
    with pytest.raises(pyvisa.VisaIOError, match="TMO"):
        bridge.read()
    assert lab.now() == pytest.approx(after_s + 2)


def test_an_unknown_address_cannot_be_opened_and_a_wrong_baud_rate_is_silent():
    lab = bench()
    with pytest.raises(pyvisa.VisaIOError, match="NFOUND"):
        link(lab, "ASRL9::INSTR")
    well = link(lab, WELL)
    well.baud_rate = 2400
    with pytest.raises(pyvisa.VisaIOError, match="TMO"):
        well.query("*IDN?")


def test_after_a_late_reply_every_answer_is_one_behind():
    lab = bench(faults=[Fault("late-reply", 0, "bridge")])
    bridge = link(lab, BRIDGE)
    with pytest.raises(pyvisa.VisaIOError, match="TMO"):
        bridge.query(READ)
    lab.clock.sleep(3)
    assert bridge.query("*IDN?") + "\r" == GOOD
    assert "milliK" in bridge.query(READ)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("name", "damaged"),
    [
        ("cut-head", lambda got: got != GOOD and (GOOD.endswith(got) or GOOD.startswith(got))),
        ("cut-tail", lambda got: got != GOOD and GOOD.startswith(got.rstrip("\r"))),
        ("duplicate-reply", lambda got: got == 2 * GOOD),
        ("stale-reply", lambda got: got.startswith("Isothermal") and got.endswith("\r" + GOOD)),
        ("garbled", lambda got: got != GOOD and len(got) == len(GOOD)),
        ("changed-digit", lambda got: float(got) != float(GOOD) and len(got) == len(GOOD)),
        ("non-ascii", lambda got: not got.isascii()),
        ("stray-terminator", lambda got: got != GOOD and got.strip() == GOOD.strip()),
    ],
)
def test_a_link_fault_damages_just_one_reply(name, damaged, seed):
    lab = bench(seed=seed, faults=[Fault(name, 0.5, "bridge")])
    ask(lab, "*IDN?", "bridge")
    assert damaged(ask(lab, READ, "bridge"))
    lab.clock.sleep(10)
    lab.ports["bridge"].take()
    assert ask(lab, READ, "bridge") == GOOD
    assert lab.injected == [Fault(name, 0.5, "bridge")]


@pytest.mark.parametrize(("name", "passes"), [("silence", True), ("dead", False)])
def test_silence_passes_and_death_needs_lifting(name, passes):
    lab = bench(faults=[Fault(name, 0, "bridge")])
    assert ask(lab, READ, "bridge", wait_s=121) == ""
    assert lab.ports["bridge"].reachable == passes
    assert ask(lab, READ, "bridge") == GOOD * passes
    lab.lift_faults()
    assert ask(lab, READ, "bridge") == GOOD


@pytest.mark.parametrize(
    ("target", "address", "error"),
    [("block", WELL, SerialException), ("bridge", BRIDGE, ConnectionError)],
)
def test_a_disconnection_kills_the_open_link_for_good(target, address, error):
    lab = bench()
    old = link(lab, address)
    lab.inject(Fault("disconnect", 0, target, duration_s=30))
    with pytest.raises(error):
        link(lab, address)
    lab.clock.sleep(30)
    with pytest.raises(error):
        old.query("*IDN?")
    assert "SIM" in link(lab, address).query("*IDN?")


def test_a_fault_strikes_at_its_own_time_however_late_anyone_looks():
    watched, left = (bench(faults=[Fault("restart", 600, "block")]) for _ in range(2))
    for lab in (watched, left):
        control(lab, "block", 140)
    seen = trace(watched, watched.sources["block"].temperature, 3000)
    left.clock.sleep(3000)
    assert max(seen) == pytest.approx(83)
    assert left.sources["block"].temperature() == pytest.approx(seen[-1])
    assert ask(left, "OUTP:STAT?", "block") == "0\r"


@pytest.mark.parametrize("seed", range(4))
def test_another_instrument_has_another_identity_and_its_own_block(seed):
    lab = bench(seed=seed)
    right = ask(lab, "*IDN?", "block")
    lab.inject(Fault("wrong-instrument", 0, "block"))
    assert ask(lab, "*IDN?", "block") not in (right, "")
    ask(lab, "OUTP:STAT 1", "block")
    assert not lab.sources["block"].output_on and not lab.ports["block"].reachable
    lab.lift_faults()
    assert ask(lab, "*IDN?", "block") == right


def test_the_display_spikes_once_and_may_be_left_in_fahrenheit():
    lab = bench(faults=[Fault("spike"), Fault("fahrenheit", 1.5)])
    replies = [ask(lab, "SOUR:SENS:DATA?", "block") for _ in range(3)]
    assert replies == ["1000.000C\r", "23.000C\r", "73.400F\r"]


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("cutout", lambda seen, source: source.tripped and seen[-1] < 40),
        ("stalled-heater", lambda seen, source: not source.tripped and seen[-1] < 40),
        ("runaway-heater", lambda seen, source: source.tripped and 155 < max(seen) < 162),
        ("never-settles", lambda seen, source: max(seen[-60:]) - min(seen[-60:]) > 0.2),
    ],
)
def test_a_block_fault_lasts_until_it_is_lifted(name, wrong):
    lab = bench(faults=[Fault(name, 3600)])
    source = lab.sources["block"]
    control(lab, "block", 100)
    assert wrong(trace(lab, source.temperature, 3 * 3600), source)
    lab.lift_faults()
    lab.clock.sleep(7200)
    assert source.temperature() == pytest.approx(100, abs=1e-6)


def test_a_set_point_changed_on_the_panel_reads_back_changed():
    lab = bench(faults=[Fault("panel-setpoint", 10)])
    ask(lab, "SOUR:SPO 150", "block", wait_s=20)
    assert 140 <= float(ask(lab, "SOUR:SPO?", "block")) < 150


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("open-probe", lambda reference, probe: probe > 460),
        ("short-probe", lambda reference, probe: probe < 0.1),
        ("reference-out", lambda reference, probe: reference < 109),
        ("swapped-channels", lambda reference, probe: reference < 40 < probe),
    ],
)
def test_a_thermometer_fault_lasts_until_it_is_lifted(name, wrong):
    lab = bench(faults=[Fault(name)], nominal_ohm=25)
    control(lab, "block", 100)
    lab.move("REF", "block")
    lab.clock.sleep(3600)
    assert wrong(ohms(lab, 1), ohms(lab, 2))
    lab.lift_faults()
    lab.clock.sleep(600)
    assert (ohms(lab, 1), ohms(lab, 2)) == pytest.approx((138.5055, 138.5055 / 4), rel=2e-3)


def test_a_clock_jump_moves_only_the_calendar_and_lifting_calls_off_the_next():
    lab = bench(faults=[Fault("clock-jump", 100), Fault("clock-jump", 300)])
    start = lab.clock.utc()
    lab.clock.sleep(200)
    jumped_s = lab.clock.utc() - start - 200
    assert abs(jumped_s) >= 90 and lab.clock.monotonic() == 200
    lab.lift_faults()
    lab.clock.sleep(200)
    assert lab.clock.utc() - start - 400 == jumped_s


def test_a_schedule_is_read_from_text():
    text = "silence:bridge@90min+40s, open-probe@2h,reference-out"
    assert parse_faults(text, bench().spec, 1, 3600) == [
        Fault("reference-out", 0, "REF"),
        Fault("silence", 5400, "bridge", 40),
        Fault("open-probe", 7200, "PT"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("late-replay", r"did you mean late-reply.*clock-jump"),
        ("open-probe@2", r"cannot read 'open-probe@2'; write NAME"),
        ("open-probe:REF", r"cannot strike 'REF', only PT"),
        ("no-nucleation", r"needs a freezing cell"),
        ("spike," * 500, r"more than 200"),
    ],
)
def test_a_bad_schedule_says_what_would_work(text, message):
    with pytest.raises(SpecError, match=message):
        parse_faults(text, bench().spec, 1, 3600)


def test_random_nights_are_seeded_and_reach_every_fault_that_can_strike():
    spec = bench().spec
    nights = [parse_faults("random", spec, seed, 3600, never=["dead"]) for seed in range(300)]
    assert nights[7] == parse_faults("random", spec, 7, 3600, never=["dead"]) != nights[8]
    drawn = {name for name, kind in FAULTS.items() if kind.at_random}
    missing = drawn - {fault.name for night in nights for fault in night}
    assert missing == {"dead", "no-nucleation", "short-plateau"}
    for seed, night in enumerate(nights[:60]):
        lab = bench(seed=seed, faults=night)
        lab.clock.sleep(3600)
        lab.lift_faults()
        assert lab.injected == night
        assert all(port.reachable for port in lab.ports.values())


def test_memory_stays_flat_even_when_nobody_reads_what_a_twin_prints(monkeypatch):
    # The twin's cache of parsed lines fills and empties, by more than the bound below.
    monkeypatch.setattr("sim_instruments.twins.scpi._MOST_REMEMBERED", 20)
    lab = bench(Effects(), driver="hart-9103")

    def work():
        for n in range(700):
            control(lab, "block", n % 100)
            lab.ports["block"].write(b"t\r")
            ask(lab, f"MEAS:RES2? {200 + lab.now() / 1e4},NORM,4", "bridge", wait_s=30)
        gc.collect()
        # Threads that earlier tests have left allocate too.
        own = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*sim_instr*")])
        return sum(trace.size for trace in own.traces)

    tracemalloc.start()
    try:
        first, second = work(), work()
    finally:
        tracemalloc.stop()
    assert second - first < 100_000


def test_the_manual_lists_every_fault():
    page = (Path(__file__).parents[2] / "docs" / "simulator.md").read_text(encoding="utf-8")
    for name, kind in FAULTS.items():
        assert f"| `{name}`" in page and kind.help.rstrip(".") in page
