import pytest

from sim_instruments import Effects, Fault
from tests.sim_instruments.labs import cell, control, trace

HOUR = 3600
ZN, SN, GA, HG = 419.527, 231.928, 29.7646, -38.8344


def molten(point, t90_c, effects=None, **more):
    lab = cell(point, effects, **more)
    control(lab, "cell", t90_c + 5)
    lab.clock.sleep(5 * HOUR)
    assert lab.sources["cell"].phase == "liquid"
    return lab, lab.sources["cell"]


def hours_on_plateau(lab, t90_c, hours=24):
    seen = trace(lab, lab.sources["cell"].temperature, hours * HOUR, 60)
    return sum(abs(t_c - t90_c) < 0.005 for t_c in seen) / 60


def test_a_freeze_undercools_recalesces_holds_and_falls_to_the_furnace():
    lab, source = molten("Zn", ZN, undercool_k=0.2)
    control(lab, "cell", ZN - 1)
    start = trace(lab, source.temperature, HOUR)
    assert min(start) == pytest.approx(ZN - 0.2, abs=0.03)
    assert start[-1] == pytest.approx(ZN, abs=1e-6)
    assert source.phase == "freezing"
    lab.clock.sleep(12 * HOUR)
    assert (source.phase, source.temperature()) == ("solid", pytest.approx(ZN - 1, abs=1e-5))


@pytest.mark.parametrize("offset_k", [0.5, 1, 2])
def test_a_plateau_is_as_long_as_the_furnace_is_near(offset_k):
    lab, _ = molten("Zn", ZN, plateau_k_s=6 * HOUR, undercool_k=0.1)
    control(lab, "cell", ZN - offset_k)
    assert hours_on_plateau(lab, ZN) == pytest.approx(6 / offset_k, rel=0.03)


def test_a_plateau_is_flat_for_its_first_half_and_then_sags():
    lab, source = molten("Zn", ZN, Effects.none(sag=True), plateau_k_s=10 * HOUR)
    control(lab, "cell", ZN - 1)
    below_k = [ZN - t_c for t_c in trace(lab, source.temperature, 10 * HOUR, HOUR)]
    assert 0 < below_k[0] < below_k[4] < 2e-4
    assert below_k[8] > 5e-4
    assert below_k[9] > 5e-3


def test_a_plateau_feels_a_step_of_its_furnace_only_faintly():
    lab, source = molten("Zn", ZN, Effects.none(coupling=True))
    levels = []
    for offset_k in (1, 1.5):
        control(lab, "cell", ZN - offset_k)
        lab.clock.sleep(HOUR)
        levels.append(source.temperature())
    assert 1e-6 < levels[0] - levels[1] < 1e-4


def test_tin_waits_for_a_cold_rod():
    lab, source = molten("Sn", SN)
    control(lab, "cell", SN - 4)
    lab.clock.sleep(2 * HOUR)
    assert (source.phase, source.temperature()) == ("undercooled", pytest.approx(SN - 4, abs=1e-4))
    lab.cold_rod("cell")
    lab.clock.sleep(900)
    assert (source.phase, source.temperature()) == ("freezing", pytest.approx(SN, abs=1e-5))


def test_without_a_soak_crystals_remain_and_there_is_no_undercooling():
    lab = cell("Sn")
    control(lab, "cell", SN + 5)
    while lab.sources["cell"].phase != "liquid":
        lab.clock.sleep(5)
    control(lab, "cell", SN - 3)
    assert min(trace(lab, lab.sources["cell"].temperature, HOUR)) > SN - 0.1


def test_gallium_melts_and_mercury_freezes_in_a_bath():
    for point, t90_c, offset_k, phase in (("Ga", GA, 1, "melting"), ("Hg", HG, -1, "freezing")):
        lab = cell(point)
        control(lab, "cell", t90_c + offset_k)
        lab.clock.sleep(4 * HOUR)
        assert lab.sources["cell"].phase == phase
        assert lab.thermometers["S"].temperature() == pytest.approx(t90_c, abs=1e-6)


@pytest.mark.parametrize(
    ("point", "given", "expected_c"),
    [
        ("H2O", {"depth_m": 0.25}, 0.01 - 0.25 * 0.73e-3),
        ("Hg", {"depth_m": 0.2, "pressure_pa": 50_000}, HG + 0.2 * 7.1e-3),
        ("Al", {"pressure_pa": 101_325 / 2, "offset_k": -1e-3}, 660.323 - 3.5e-3 - 1e-3),
        ("ice", {}, 0.0),
    ],
)
def test_a_tended_cell_stays_at_its_point_with_head_and_pressure(point, given, expected_c):
    lab = cell(point, Effects.none(head=True), driven=False, **given)
    lab.clock.sleep(100 * HOUR)
    assert lab.thermometers["S"].temperature() == pytest.approx(expected_c, abs=1e-7)


def test_a_tended_cell_can_be_cooled_and_brought_back():
    lab = cell("Al", driven=False)
    for asked_c, expected_c in ((480, 480), (None, 660.323)):
        lab.set_by_hand("cell", asked_c)
        lab.clock.sleep(10 * HOUR)
        assert lab.thermometers["S"].temperature() == pytest.approx(expected_c, abs=1e-6)


def test_a_freeze_that_never_nucleates_ignores_the_cold_rod_until_the_fault_is_lifted():
    lab, source = molten("Zn", ZN, faults=[Fault("no-nucleation")])
    control(lab, "cell", ZN - 3)
    lab.clock.sleep(HOUR)
    lab.cold_rod("cell")
    lab.clock.sleep(HOUR)
    assert source.phase == "undercooled"
    lab.lift_faults()
    lab.clock.sleep(600)
    assert source.phase == "freezing"


def test_a_short_plateau_ends_within_half_an_hour():
    lab, _ = molten("Zn", ZN, faults=[Fault("short-plateau")])
    control(lab, "cell", ZN - 1)
    assert 0.05 < hours_on_plateau(lab, ZN, 4) < 0.5


def test_a_tended_cell_leaves_its_plateau_under_a_fault():
    lab = cell("Zn", driven=False, faults=[Fault("short-plateau", HOUR)])
    before, after = trace(lab, lab.sources["cell"].temperature, 2 * HOUR, HOUR - 1)
    assert before == pytest.approx(ZN) and after < ZN - 0.4
    lab.lift_faults()
    lab.clock.sleep(HOUR)
    assert lab.sources["cell"].temperature() == pytest.approx(ZN, abs=1e-6)
