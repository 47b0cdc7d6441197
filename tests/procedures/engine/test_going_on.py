"""Nights that go on by themselves, and what is taken again on the way."""

from dataclasses import replace

import pytest

from daq.certificates import run_course
from daq.certificates.wording import Wording
from daq.storage.journal import Journal, Writer
from procedures.events import KINDS, ProbeLeftOut
from procedures.interfaces import Answer, Order
from sim_instruments import Effects, Fault
from tests.benches import At, dry_run, error_k, events, fixed, probe, sprt, tended
from tests.procedures.engine.test_absent_people import ANY, fastest_cooling_k_h

IDEAL = Effects.none(lag=True)
QUICK = {
    "stability": {"drift": "0.1 mK/min", "on_timeout": "skip"},
    "sampling": {"interval": "30 s", "count": 5},
}
PRECHECK = {"precheck": {"source": "block", "cycles": 2}}


def night(folder, procedure=None, bench=None, **options):
    return dry_run(folder, QUICK | (procedure or {}), bench, effects=IDEAL, **options)


def taken(run, serial):
    return [
        e.data["nominal_c"] for e in events(run, "measured") if serial in e.data["thermometers"]
    ]


def setpoints(run):
    return [e.data["t_C"] for e in events(run, "setpoint")]


def remarks(run, serial):
    return {each["code"]: each["values"] for each in run.results["probes"][serial]["remarks"]}


def assert_whole(run, low_c=0, high_c=100):
    assert (run.outcome.state, run.outcome.parked) == ("finished", True), run.outcome.reason
    assert max(error_k(run, serial, low_c, high_c) for serial in "AB") < 0.1e-3


class When:
    """Does each thing once, when its moment has come. An Order is given to the run."""

    def __init__(self, simulation, *things):
        self.simulation, self.things = simulation, list(things)

    def tick(self):
        return None

    def order(self):
        if not self.things or self.simulation.clock.monotonic() < self.things[0][0]:
            return None
        thing = self.things.pop(0)[1]
        return thing if isinstance(thing, Order) else thing(self.simulation.lab)


@pytest.fixture(scope="module")
def measured_s(tmp_path_factory):
    """When an untroubled night has measured 100, 50 and 0 °C."""
    return [e.t_s for e in events(night(tmp_path_factory.mktemp("calm")), "measured")]


def test_the_block_is_parked_while_the_readout_is_away(tmp_path):
    run = night(tmp_path, faults=[Fault("disconnect", 900, "bridge", 3600)])
    assert_whole(run)
    (lost,), (back,) = events(run, "lost"), events(run, "regained")
    assert any(lost.t_s <= e.t_s < lost.t_s + 30 for e in events(run, "parked"))
    assert not any(lost.id < e.id < back.id for e in events(run, "setpoint"))
    assert 4500 < back.t_s < 4600


@pytest.mark.parametrize("fault", ["silence", "restart"])
def test_a_source_that_is_away_is_reported_hot_and_taken_back(tmp_path, fault):
    run = night(tmp_path, faults=[Fault(fault, 900, "block", 3600)])
    assert_whole(run)
    assert events(run, "park-failed")[0].t_s < 1300


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lab: lab.blocks["block"].adjust(setpoint_c=60.0), "was changed"),
        (lambda lab: lab.blocks["block"].adjust(tripped=True), "cut-out"),
        (lambda lab: lab.inject(Fault("wrong-instrument", 0, "block")), "block"),
    ],
)
def test_what_happened_to_a_source_meanwhile_still_stops_the_run(tmp_path, change, cause):
    faults = [Fault("silence", 900, "block", 1800)]
    run = night(tmp_path, faults=faults, supervisor=lambda s: When(s, (2000, change)))
    assert run.outcome.state == "failed" and cause in run.outcome.reason
    assert events(run, "ended")[0].t_s < 3000 and setpoints(run) == [100]


@pytest.mark.parametrize(("reconnect", "ends_s"), [("0 s", 1200), ("1 h", 4800)])
def test_the_wait_for_an_instrument_is_bounded(tmp_path, reconnect, ends_s):
    bench = {"safety": {"reconnect": reconnect}}
    run = night(tmp_path, None, bench, faults=[Fault("dead", 900, "bridge")])
    assert (run.outcome.state, run.outcome.parked) == ("failed", True)
    assert ends_s < events(run, "ended")[0].t_s < ends_s + 150


def test_a_hot_probe_is_cooled_gently_while_its_readout_is_away(tmp_path):
    procedure = {
        "points": ["600 degC"],
        "probes": [sprt("A", 10, **ANY)],
        "cooling": "60 K/h",
    }
    bench = {"sources": {"block": {"driver": "fluke-9173"}}}
    run = night(tmp_path, procedure, bench, faults=[Fault("disconnect", 3000, "bridge", 3 * 3600)])
    assert run.outcome.state == "finished"
    assert 40 < fastest_cooling_k_h(run, "block") < 75


@pytest.mark.parametrize(("lasts_s", "asked"), [(600, False), (7200, True)])
def test_ice_is_vouched_for_again_after_a_long_outage(tmp_path, lasts_s, asked):
    procedure = {"precheck": {"source": "ice", "cycles": 0}}
    run = night(tmp_path, procedure, faults=[Fault("disconnect", 150, "bridge", lasts_s)])
    assert_whole(run)
    assert any("Check that ice" in e.data["text"] for e in events(run, "prompt")) == asked


def test_a_plateau_is_realised_afresh_after_an_outage(tmp_path):
    procedure = {"points": ["In"], "probes": [sprt("S", 10, **ANY)]}
    procedure["sampling"] = {"interval": "1 min", "count": 6}

    def holding(run):
        return [e for e in events(run, "plateau") if e.data["stage"] == "holding"]

    at_s = holding(fixed(tmp_path, procedure))[0].t_s + 60
    run = fixed(tmp_path, procedure, faults=[Fault("silence", at_s, "indium", 900)])
    assert run.outcome.state == "finished" and len(holding(run)) == 2


def stalling(folder, procedure):
    """The heater fails after the first R(TPW), and mends just after a step is skipped for it."""
    at_s = events(night(folder, procedure), "measured")[0].t_s + 30
    failed = night(folder, procedure, faults=[Fault("stalled-heater", at_s)])
    skipped_s = next(e.t_s for e in events(failed, "step-done") if e.data["skipped"])
    return night(
        folder, procedure, faults=[Fault("passing-stall", at_s, "block", skipped_s - at_s)]
    )


def test_a_point_that_was_not_reached_is_tried_again_before_the_final_r_tpw(tmp_path):
    run = stalling(tmp_path, {"precheck": {"source": "block", "cycles": 0}})
    assert_whole(run)
    assert taken(run, "A") == [0, 50, 0, 100, 0]
    assert "skipped" not in remarks(run, "A")


@pytest.mark.parametrize(("t_c", "others"), [(100, [75, 50, 0]), (-20, [75, 50, 0])])
def test_a_block_that_levels_off_just_short_costs_only_that_point(tmp_path, t_c, others):
    procedure = {"points": [f"{each} degC" for each in (t_c, *others)], "point_order": "as-listed"}
    run = night(tmp_path, procedure, faults=[Fault("levels-off", 60, "block")])
    assert_whole(run, 0, 75)
    assert taken(run, "A") == others and "skipped-unreached" in remarks(run, "A")
    reasons = [e.data["skipped"] for e in events(run, "step-done") if e.data["skipped"]]
    short_c = t_c - 1.5 if t_c > 0 else t_c + 1.5
    assert len(reasons) == 2 and all(f"at {short_c} °C" in reason for reason in reasons)


def test_a_block_that_falls_back_after_arriving_is_not_measured_there(tmp_path):
    procedure = {"points": ["100 degC", "75 degC", "50 degC", "0 degC"]}
    stable_s = events(night(tmp_path, procedure), "stable")[0].t_s
    run = night(tmp_path, procedure, faults=[Fault("levels-off", stable_s - 200, "block")])
    assert taken(run, "A") == [75, 50, 0] and "skipped-unreached" in remarks(run, "A")


def test_a_hot_source_that_does_not_answer_needs_a_person_and_heads_the_report(tmp_path):
    run = night(tmp_path, faults=[Fault("silence", 1200, "block", 3600)])
    lost, back = events(run, "lost", "regained")
    told = [e.data for e in events(run, "progress") if lost.t_s + 60 < e.t_s < back.t_s]
    assert told and all(each["person_in_s"] == 0 for each in told)
    with Journal(run.folder) as journal:
        every = journal.events(*KINDS.values())
    assert "could not be reached" in str(run_course.unparked(Wording(), every))
    rows = run_course.events(Wording(), every, [])[0]["rows"]
    assert len(rows) < len(events(run, "fault"))
    assert "block is back after 1 h" in str(rows)


def test_the_report_puts_a_skip_against_the_step_that_was_skipped(tmp_path):
    order = Order("skip", "not wanted", "command", step=3)
    procedure = {"points": ["100 degC", "50 degC", "0 degC", "-10 degC"]}
    run = night(tmp_path, procedure, supervisor=lambda s: When(s, (600, order)))
    with Journal(run.folder) as journal:
        every = journal.events(*KINDS.values())
    rows = run_course.steps(Wording(), every)["rows"]
    assert len(rows) == 4
    assert ["-10 °C" in str(row) for row in rows if "not wanted" in str(row)] == [True]


def test_a_block_that_levels_off_stops_the_run_unless_told_to_skip(tmp_path):
    procedure = {"stability": {"on_timeout": "fail"}}
    run = night(tmp_path, procedure, faults=[Fault("levels-off", 60, "block")])
    assert (run.outcome.state, run.outcome.parked) == ("failed", True)
    assert "no progress for 20 min, at 98.5 °C" in run.outcome.reason


def test_a_cycle_that_falls_short_is_on_the_certificate(tmp_path):
    run = stalling(tmp_path, PRECHECK)
    assert_whole(run)
    assert remarks(run, "A")["cycle-short"] == {"t": "100"}


@pytest.mark.parametrize("name", ["A", "REF"])
@pytest.mark.parametrize("lasts_s", [200, 4000])
@pytest.mark.parametrize("at_s", [300, 3500, 7000])
def test_a_lead_that_mends_costs_no_point(tmp_path, name, at_s, lasts_s):
    run = night(tmp_path, PRECHECK, faults=[Fault("loose-lead", at_s, name, lasts_s)])
    assert_whole(run)
    assert [e.data["name"] for e in events(run, "lost", "regained")] == [name, name]
    for serial in "AB":
        own = [e.data for e in events(run, "measured") if serial in e.data["thermometers"]]
        stages = [each["stage"] for each in own]
        assert stages == ["received", "cycle", "down", "down", "down", "final"]
    late = (name, at_s, lasts_s) == ("A", 300, 4000)
    assert ("received-late" in remarks(run, "A")) == late


def test_a_missed_fixed_point_is_taken_in_order_and_between_two_checks(tmp_path):
    procedure = {
        "points": ["Sn", "In"],
        "probes": [sprt("S", 10, **ANY), sprt("T", 11, **ANY)],
        "fixed_points": {"check": "REF"},
        "sampling": {"interval": "1 min", "count": 6},
    }
    cells = {"tin": tended("Sn"), "indium": tended("In")}
    calm = events(fixed(tmp_path, procedure, cells, effects=IDEAL), "measured")
    at_s = next(e.t_s for e in calm if e.data["point"] == "Sn" and e.data["role"] == "point")
    faults = [Fault("loose-lead", at_s + 1, "T", 3600)]
    run = fixed(tmp_path, procedure, cells, effects=IDEAL, faults=faults)
    measured = [e.data for e in events(run, "measured")]
    in_tin = [each["thermometers"][0] for each in measured if each["point"] == "Sn"]
    assert in_tin == ["REF", "S", "REF", "REF", "T", "REF"]
    for serial in "ST":
        points = [each["point"] for each in measured if serial in each["thermometers"]]
        assert points == ["H2O", "Sn", "H2O", "In", "H2O"]
        assert "unchecked" not in remarks(run, serial)


def test_a_missed_point_of_a_loop_is_approached_from_its_own_extreme(tmp_path, measured_s):
    faults = [Fault("loose-lead", measured_s[0] + 10, "A", measured_s[1] - measured_s[0] + 600)]
    run = night(tmp_path, {"hysteresis": True}, faults=faults)
    assert taken(run, "A") == [100, 0, 50, 100, 50]
    assert setpoints(run) == [100, 50, 0, 50, 100, 50]


def test_a_lead_that_stays_bad_is_dropped_late_and_a_resume_takes_it_back(tmp_path):
    bench = {"safety": {"open_lead": "10 min"}}

    procedure = {"precheck": {"source": "block", "cycles": 0}}
    faults = [Fault("open-probe", 3000, "A")]
    (dropped,) = events(night(tmp_path, procedure, bench, faults=faults), "probe")
    assert dropped.t_s > 3600
    run = night(
        tmp_path,
        procedure,
        bench,
        faults=faults,
        supervisor=lambda s: At(s, dropped.t_s + 60, "stop"),
    )
    assert run.results["probes"]["A"]["status"] == "dropped"
    run.simulation.lab.lift_faults()
    assert_whole(run.resume())


@pytest.mark.parametrize(
    "points", [(30, 15, 0), (30, 0, -10, -20), (30, 26, 0), (28, 24, 20, 0), (30, 24, 0, -20)]
)
@pytest.mark.parametrize("put_in", ["once it is dropped", "after the first point"])
def test_a_point_taken_on_the_bench_is_taken_again(tmp_path, points, put_in):
    procedure = {"points": [f"{t_c} degC" for t_c in points]}

    def stranded(stop_s):
        def supervisor(simulation):
            simulation.lab.move("A", None)
            return At(simulation, stop_s, "stop")

        return night(tmp_path, procedure, supervisor=supervisor)

    left = stranded(float("inf"))
    assert left.results["probes"]["A"]["status"] == "dropped"
    assert left.results["probes"]["A"]["points"] == []
    moment = events(left, "probe" if put_in == "once it is dropped" else "measured")[0]
    run = stranded(moment.t_s + 1)
    run.simulation.lab.move("A", "block")
    run = run.resume()
    assert_whole(run, max(0, min(points)), max(points))
    assert taken(run, "B") == list(points)
    assert len(run.results["probes"]["A"]["points"]) == len(points)


def test_an_only_probe_that_was_on_the_bench_is_right_after_a_resume(tmp_path):
    procedure = {"points": ["30 degC", "15 degC", "0 degC"], "probes": [probe("A", 10)]}
    run = night(tmp_path, procedure, supervisor=lambda s: s.lab.move("A", None))
    assert "not in the well" in run.outcome.reason
    run.simulation.lab.move("A", "block")
    assert error_k(run.resume(), "A", 0, 30) < 0.1e-3


def typing(folder, spoil):
    def supervisor(simulation):
        poll, count = simulation.attendant.poll, []

        def typed(prompt):
            answer = poll(prompt)
            if not answer or prompt.action != "reading" or prompt.channel != 10:
                return answer
            count.append(prompt)
            return Answer("terminal", answer.value + spoil(len(count)))

        simulation.attendant.poll = typed

    bench = {"readouts": {"bridge": {"driver": "manual", "address": None}}}
    procedure = {"sampling": {"count": 3}, "stability": {}}
    return night(folder, procedure, bench, supervisor=supervisor)


@pytest.mark.parametrize(
    ("which", "ohms", "why"),
    [(1, -38.0, "but block is at 100 °C"), (2, 0.9, "from the last reading")],
)
def test_a_slip_in_a_typed_value_is_questioned(tmp_path, which, ohms, why):
    run = typing(tmp_path, lambda count: ohms * (count == which))
    (question,) = (e.data["text"] for e in events(run, "prompt") if "in doubt" in e.data["text"])
    assert why in question
    assert error_k(run, "A", 0, 100) < 0.01


def test_a_typed_value_that_stays_far_out_is_never_used(tmp_path):
    result = typing(tmp_path, lambda count: -38.0).results["probes"]["A"]
    assert (result["status"], result["points"]) == ("dropped", [])


def test_orders_steer_a_live_run_and_stand_on_the_certificate(tmp_path, measured_s):
    order = Order("drop", "its cable was trodden on", "command", serial="A")
    things = [
        (600, order),
        (700, replace(order, action="skip", reason="not wanted", step=3, serial=None)),
        (measured_s[0] + 60, Order("repeat", "a door was open", "monitor")),
        (measured_s[1] + 600, replace(order, action="reinstate", reason="a new cable")),
    ]
    procedure = {"points": ["100 degC", "50 degC", "0 degC", "-10 degC"]}
    run = night(tmp_path, procedure, supervisor=lambda s: When(s, *things))
    assert_whole(run)
    assert taken(run, "B") == [100, 100, 50, 0]
    assert sorted(taken(run, "A")) == [0, 50, 100]
    assert remarks(run, "B")["repeated"] == {"t": "100", "reason": "a door was open"}
    assert remarks(run, "B")["skipped-by"] == {"t": "-10", "reason": "not wanted"}
    assert remarks(run, "A")["reinstated"] == {"reason": "a new cable"}


@pytest.mark.parametrize("procedure", [{}, {"precheck": {"source": "ice", "cycles": 0}}])
def test_a_night_that_reached_too_few_points_fails_and_a_resume_takes_them(tmp_path, procedure):
    bench = {"safety": {"no_progress": "10 min"}}
    run = night(tmp_path, procedure, bench, faults=[Fault("stalled-heater", 180, "block")])
    assert run.outcome.state == "failed" and "too many points were skipped" in run.outcome.reason
    run.simulation.lab.lift_faults()
    run = run.resume()
    assert_whole(run)
    assert taken(run, "A")[-1] == 0 and {100, 50} <= set(taken(run, "A"))
    assert events(run, "measured")[-1].data["role"] == ("water" if procedure else "point")


def test_a_repeat_stands_only_on_the_certificate_of_a_probe_that_it_concerned(tmp_path, measured_s):
    things = [
        (measured_s[0] + 60, Order("drop", "Loose", "command", serial="A")),
        (measured_s[1] + 60, Order("repeat", "Draught", "command")),
        (measured_s[1] + 70, Order("reinstate", "Mended", "command", serial="A")),
    ]
    run = night(tmp_path, supervisor=lambda simulation: When(simulation, *things))
    assert_whole(run)
    assert "repeated" in remarks(run, "B") and "repeated" not in remarks(run, "A")


def test_a_dropped_probe_is_told_of_a_measurement_that_a_repeat_cost_it(tmp_path, measured_s):
    things = [
        (measured_s[0] + 60, Order("drop", "Loose", "command", serial="A")),
        (measured_s[0] + 70, Order("repeat", "Draught", "command")),
    ]
    run = night(tmp_path, supervisor=lambda simulation: When(simulation, *things))
    assert run.results["probes"]["A"]["points"] == []
    assert remarks(run, "A") == {"withdrawn": {"t": "100", "reason": "Draught"}}
    assert "repeated" in remarks(run, "B") and "withdrawn" not in remarks(run, "B")


def test_the_gap_of_a_resume_counts_from_the_stop_and_not_from_a_later_order(tmp_path):
    run = night(tmp_path, supervisor=lambda simulation: At(simulation, 900, "stop"))
    run.simulation.clock.sleep(3000)
    with Writer(run.folder, run.simulation.clock) as journal:
        journal.event(None, ProbeLeftOut("A", "dropped", "Broken", "command"))
    run.simulation.clock.sleep(600)
    (resumed,) = events(run.resume(), "resumed")
    assert resumed.data["gap_s"] == pytest.approx(3600, abs=1)


def test_an_instrument_that_is_replaced_in_mid_run_is_not_offered_as_a_sister_model(tmp_path):
    for seed in range(4):
        run = night(tmp_path, faults=[Fault("wrong-instrument", 900, "bridge")], seed=seed)
        assert "check which instrument is plugged in" in run.outcome.reason
        assert "reported_model" not in run.outcome.reason
