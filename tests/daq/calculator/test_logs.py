"""One settling, as many loggers write it. Each form must give the same seconds and degrees."""

import json
import math
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from daq.calculator import stability_log
from daq.calculator.logs import LogOptions, read_log
from daq.cli import app
from daq.errors import InputError

SECONDS = np.arange(0, 3000, 30)
T_C = (80 - np.exp(-SECONDS / 180)).round(4)
LIMITS = ["--window", "5 min", "--drift", "2 mK/min", "--scatter", "5 mK"]
EVENING = datetime(2025, 6, 17, 23, 40)


def pt100(t_c):
    return 100 * (1 + 3.9083e-3 * t_c - 5.775e-7 * t_c**2)


def rows(pattern, start=EVENING, jump_s=0):
    """`jump_s` is what the clock is changed by after 20 minutes."""
    lines = []
    for s, t in zip(SECONDS.tolist(), T_C.tolist(), strict=True):
        at = start + timedelta(seconds=s + jump_s * (s >= 1200))
        days = (at.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)
        fields = {"at": at, "s": s, "t": t, "r": pt100(t), "f": t * 1.8 + 32, "days": days}
        lines.append(pattern.format(epoch=1_750_000_000 + s, **fields))
    return "\n".join(lines) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "log.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return save


@pytest.fixture
def run(saved):
    def run(text, *options, limits=LIMITS):
        arguments = ["stability", str(saved(text)), *limits, *options]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in options else result.output

    return run


def assert_read(path, warning="", **options):
    file = read_log(path, LogOptions(**options))
    (log,) = file.channels
    assert log.times_s - file.first_s == approx(SECONDS, abs=1e-3)
    assert log.t_c == approx(T_C, abs=1e-4)
    if warning is not None:
        assert warning in " ".join(file.warnings) and bool(warning) == bool(file.warnings)
    return file


@pytest.mark.parametrize(
    "text",
    [
        "Time,t_C\n" + rows("{at:%H:%M:%S},{t}"),
        "Time,t_C\n" + rows("{at:%I:%M:%S %p},{t}"),
        "Time,t_C\n" + rows("{at:%M:%S}.0,{t}"),
        "Timestamp,t_C\n" + rows("{at:%Y-%m-%dT%H:%M:%S}.250Z,{t}"),
        "When,t_C\n" + rows("{at:%a %b %d %H:%M:%S %Y},{t}"),
        "Time,t_C\n" + rows("{at:%d-%b-%Y %H:%M:%S},{t}"),
        "Time,t_C\n" + rows("{at:%m/%d/%Y %H:%M:%S}:500,{t}"),
        "Date,Time,t_C\n" + rows("{at:%d/%m/%Y},{at:%H:%M:%S},{t}"),
        "Date Time Temp\n" + rows("{at:%Y%m%d %H:%M:%S} {t}"),
        "Uhrzeit;Datum;Temperatur\n" + rows("{at:%H:%M:%S};{at:%d-%m-%Y};{t}").replace(".", ","),
        "No,Time,ms,Temp\n,hh:mm:ss,,degC\n" + rows("1,{at:%H:%M:%S},000,{t}"),
        "No,Time,ms,Temp\n" + rows("1,{at:%H:%M:%S},000,{t}"),
        "epoch,t_C\n" + rows("{epoch},{t}"),
        "Timestamp,t_C\n" + rows("{epoch}000,{t}"),
        "Time,Temp,Unit\n" + rows("{at:%H:%M:%S},{f:.5f},F"),
        "Logger,X\nChannels,1\n7,RTD\nScan,Time,7 (C),Alarm 7\n" + rows("1,{at},{t},0"),
        "Writer\t2\nX_Dimension\tTime\nX_Value\tTemp\tComment\n" + rows("{s}.0\t{t}"),
        "Time,Set point,Temp\ns,°C,°C\n" + rows("{s},80,{t}"),
    ],
    ids=lambda text: text[:60],
)
def test_a_log_over_midnight(saved, text):
    file = assert_read(saved(text), None)
    assert all("taken as °C" in each or ", and not " in each for each in file.warnings)


@pytest.mark.parametrize("pattern", ["{at},{t}", "{at:%H:%M:%S},{t}", "{days:.9f},{t}"])
@pytest.mark.parametrize(
    ("start", "jump_s"),
    [(datetime(2025, 3, 30, 1, 40), 3600), (datetime(2025, 10, 26, 2, 40), -3600)],
)
def test_summer_time(saved, pattern, start, jump_s):
    assert_read(saved("Time,t_C\n" + rows(pattern, start, jump_s)), "line 42: the clock jumps")


@pytest.mark.parametrize("start", [datetime(2025, 3, 30, 13, 40), datetime(2025, 7, 8, 1, 40)])
def test_an_hour_without_readings_at_another_time_stays_a_gap(saved, start):
    (log,) = read_log(saved("Time,t_C\n" + rows("{at},{t}", start, 3600)), LogOptions()).channels
    assert log.times_s[-1] == SECONDS[-1] + 3600


def test_stamps_with_offsets_need_no_guess(saved):
    start = datetime(2025, 10, 26, 0, 40, tzinfo=UTC)
    stamps = [
        (start + timedelta(seconds=s)).astimezone(timezone(timedelta(hours=1 + (s < 1200))))
        for s in SECONDS.tolist()
    ]
    text = "".join(f"{at.isoformat()},{t}\n" for at, t in zip(stamps, T_C, strict=True))
    assert_read(saved("Time,t_C\n" + text))


@pytest.mark.parametrize(("order", "said"), [("%d/%m", "day first"), ("%m/%d", "month first")])
def test_day_and_month_are_mentioned_only_where_they_matter(saved, order, said):
    pattern = f"{{at:{order}/%Y %H:%M:%S}},{{t}}"
    assert_read(saved("Time,t_C\n" + rows(pattern, datetime(2025, 5, 6, 23, 40))), said)
    assert_read(saved("Time,t_C\n" + rows(pattern, datetime(2025, 5, 6, 9, 40))))


def test_columns_by_number_and_an_interval(saved):
    bare = "Bath 2\n" + rows("1,{at:%H:%M:%S},{t},C,{r:.5f}")
    assert_read(saved(bare), time_column="2", t_column="3")
    assert_read(saved(bare), t_column="3")
    assert_read(saved(bare), interval_s=30, t_column="3")
    assert_read(saved("Time,2,1\n" + rows("{at},{t},20.0")), "taken as °C", t_column="2")
    assert_read(saved(rows("{t}").replace(".", ",")), "taken as °C", interval_s=30)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t_C\n" + rows("{t}"), [], "time is missing.*'t_C'.*--interval"),
        ("Time,Level\n" + rows("{s},{t}"), [], "temperatures; .* 'Time', 'Level'.*--t-column"),
        (rows("{s},{t},{r}"), [], "no headings.*--time-column and --t-column"),
        ("Time,t_C\n" + rows("{s},{t}"), ["--t-column", "t2"], "no column 't2'.*'Time', 't_C'"),
        ("Time,R\n" + rows("{s},{r}"), [], "'R' holds resistances.*--calibration"),
        ("Time,Ch1 (Ω)\n" + rows("{s},{r}"), ["--t-column", "2"], "holds resistances"),
        ("Time,Ratio\n" + rows("{s},1.3"), ["--t-column", "Ratio"], "holds ratios"),
        ("Time,Ch1 (mV)\n" + rows("{s},{r}"), ["--t-column", "2"], "not a column of temp"),
        ("Time,Ch1\n" + rows("{s},{r:.4f} Ω"), ["--t-column", "2"], "holds resistances"),
        (rows("{s},{r},O"), ["--time-column", "1", "--t-column", "2"], "holds resistances"),
        ("Time,Set point °C,R\n" + rows("{s},80,{r}"), [], "is a set point"),
        ("Time,Rx/Rs\n" + rows("{s},1.3"), ["--curve", "385"], "--standard-resistor"),
        ("Time,t_C\n" + rows("{s},{t}"), ["--curve", "385"], "already in degrees"),
        ("Time,t_C\n" + rows("{at:%H:%M:%S},{t}") + "late,80\n", [], "line 102.*not a time"),
        ("Time,t_C\n" + rows("31/31/2025 {at:%H:%M:%S},{t}"), [], "line 2.*no date"),
        ("Time,t_C\n" + rows("{at},{t}", EVENING, -3600), [], "line 42: time goes back"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_says_what_to_do(run, text, options, message):
    with pytest.raises(InputError, match=message):
        run(text, *options)


def test_ohms_and_ratios_are_converted_first(run):
    in_degrees = run("elapsed_s,t_C\n" + rows("{s},{t}"), "--json")["stable_at_s"]
    ideal_s = 180 * math.log(1 / 180 / (2e-3 / 60))
    assert ideal_s < in_degrees < ideal_s + 400
    ohms = "elapsed_s,R_ohm\n" + rows("{s},{r:.7f}")
    assert run(ohms, "--json", "--curve", "385")["stable_at_s"] == in_degrees
    bridge = run(
        ohms.replace("R_ohm", "Ratio"),
        *("--json", "--curve", "385", "--r-ice", "1000", "--standard-resistor", "10"),
    )
    assert bridge["stable_at_s"] == in_degrees
    assert bridge["channels"][0]["set_points"][0]["t_C"] == approx(80, abs=1e-3)


def test_epoch_seconds_are_told_from_the_first_row(run):
    after_s = run("elapsed_s,t_C\n" + rows("{s},{t}"), "--json")["stable_at_s"]
    text = "elapsed_s,t_C\n" + rows("{epoch},{t}")
    assert f"Stable at {after_s:g} s ({after_s / 60:.1f} min) after the first row" in run(text)
    result = run(text, "--json")
    assert (result["stable_at_s"], result["stable_after_s"]) == (1_750_000_000 + after_s, after_s)


def steps(tau_s, noises_k, seed):
    """An hour at each of 30, 60 and 90 °C."""
    times = np.arange(0, 10_800, 10)
    number, since = np.divmod(times, 3600)
    noise = np.random.default_rng(seed).normal(0, np.array(noises_k)[number])
    return times, 30 + 30 * number - 8 * np.exp(-since / tau_s) + noise


@pytest.mark.parametrize("seed", range(3))
def test_each_channel_and_set_point_meets_the_suggested_limits(run, seed):
    times, quick = steps(60, [2e-4, 3e-4, 2e-4], seed)
    _, slow = steps(150, [2e-4, 8e-3, 2e-3], seed + 10)
    lines = (f"{s},{a:.4f},{b:.4f},9.9E37\n" for s, a, b in zip(times, quick, slow, strict=True))
    text = "elapsed_s,A (°C),B (°C),C (°C)\n" + "".join(lines)
    first = run(text, "--json")
    assert [channel["name"] for channel in first["channels"]] == ["A (°C)", "B (°C)"]
    assert first["stable_at_s"] == first["channels"][1]["stable_at_s"]
    assert first["channels"][1]["set_points"][1]["stable_at_s"] is None
    limits = [part for key, value in first["suggested"].items() for part in (f"--{key}", value)]
    for channel in run(text, "--json", limits=limits)["channels"]:
        points = channel["set_points"]
        assert [point["t_C"] for point in points] == approx([30, 60, 90], abs=0.01)
        assert all(300 < p["stable_at_s"] - 3600 * n < 3000 for n, p in enumerate(points))
    assert "'C (°C)' has no readings" in run(text)


def test_a_log_of_very_many_windows_is_followed_until_each_set_point_is_stable(run, monkeypatch):
    text = "elapsed_s,t_C\n" + "".join(map("{},{:.4f}\n".format, *steps(60, [2e-4] * 3, 0)))
    whole = run(text, "--json")
    monkeypatch.setattr(stability_log, "MAX_CHECKS", 10)
    brief = run(text, "--json")
    assert brief["stable_at_s"] == whole["stable_at_s"]
    moments = [[p["stable_at_s"] for p in r["channels"][0]["set_points"]] for r in (whole, brief)]
    assert moments[1] == approx(moments[0], abs=30)
    assert "only until it was first stable" in run(text)


def test_set_points_that_are_left_soon_after_they_settle_get_limits_too(run):
    times = np.arange(0, 5000, 10)
    number, since = np.divmod(times, 1000)
    t_c = 10 * number - 10 * np.exp(-since / 50) + np.random.default_rng(0).normal(0, 1e-3, 500)
    text = "elapsed_s,t_C\n" + "".join(map("{},{:.4f}\n".format, times, t_c))
    suggested = run(text, "--json")["suggested"]
    assert float(suggested["scatter"].split()[0]) <= 3
    limits = [part for key, value in suggested.items() for part in (f"--{key}", value)]
    points = run(text, "--json", limits=limits)["channels"][0]["set_points"]
    assert [point["stable_at_s"] // 1000 for point in points] == [0, 1, 2, 3, 4]


def test_thermometers_that_take_turns(run):
    alone = run("elapsed_s,t_C\n" + rows("{s},{t}"), "--json")["stable_at_s"]
    of_a_run = "elapsed_s,name,purpose,t_C,rejected\n" + rows(
        "{s},block,source,80,\n{s},REF,watch,{t},\n{s},P1,watch,300,spike\n{s},P1,watch,80.1,"
    )
    of_a_readout = "elapsed_s,Channel,t_C\n" + rows("{s},REF,{t}\n{s},P1,80.1")
    for text in (of_a_run, of_a_readout):
        found = {c["name"]: c["stable_at_s"] for c in run(text, "--json")["channels"]}
        assert found == {"REF": alone, "P1": 300}


@pytest.mark.parametrize("mark", ".,")
def test_a_long_column_is_read_as_a_short_one_is(saved, mark):
    values = np.random.default_rng(0).uniform(290, 300, 5000).round(3)
    cells = [f"{value:.3f}".replace(".", mark) for value in values]
    cells[4001], cells[4002] = "OVER", f"26{mark}85 °C"
    text = "elapsed_s;T (K)\n" + "".join(f"{s};{cell}\n" for s, cell in enumerate(cells))
    (log,) = read_log(saved(text), LogOptions()).channels
    values[4002] = 300
    assert log.t_c == approx(np.delete(values, 4001) - 273.15, abs=1e-9)
    with pytest.raises(InputError, match=r"line 4003.*not a number"):
        read_log(saved(text.replace("OVER", "29_5")), LogOptions())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Elapsed (mm:ss),t_C\n" + rows("{at:%M:%S},{t}", datetime(2025, 6, 17)), ""),
        ("Time,Temp\nmm:ss,°C\n" + rows("{at:%M:%S},{t}"), ""),
        ("Time (min:s),t_C\n" + rows("{at:%M:%S},{t}"), ""),
        ("No,Time (s),Reading,Unit\n" + rows("x,{s},{f:.6f},F"), ""),
        ("Units: Fahrenheit\nelapsed_s,Temperature\n" + rows("{s},{f:.6f}"), "in °F, as line 1"),
        ("Log\nUnit,°F\nelapsed_s,Temperature\n" + rows("{s},{f:.6f}"), "in °F, as line 2"),
        ("Units: Fahrenheit\nelapsed_s,t_C\n" + rows("{s},{t}"), ""),
        ("Units: K\nelapsed_s,Temperature,Unit\n" + rows("{s},{f:.6f},F"), ""),
        ("elapsed_s,Temperature\n" + rows("{s},{t}"), "names no unit, and is taken as °C"),
        ("elapsed_s,Temp 1 (°C),Ch2\n" + rows("{s},{t},{t}"), "used 'Temp 1 (°C)', and not 'Ch2'"),
        ("elapsed_s,Ref (°C),UUT (ohm)\n" + rows("{s},{t},{r}"), "and not 'UUT (ohm)'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_unit_is_found_where_it_stands_and_what_is_assumed_is_said(saved, text, warning):
    assert_read(saved(text), warning)


def test_a_column_of_units_shows_that_values_are_resistances(run):
    text = "Time,Channel,Value,Unit\n" + rows("{at:%H:%M:%S},1,{r:.7f},Ohm")
    plain = run("elapsed_s,t_C\n" + rows("{s},{t}"), "--json")
    assert run(text, "--curve", "385", "--json")["stable_at_s"] == plain["stable_at_s"]


def test_the_rule_does_not_hold_through_a_gap(run):
    seconds = [*range(0, 1500, 10), *range(3300, 4000, 10)]
    output = run("elapsed_s,t_C\n" + "".join(f"{s},50.0\n" for s in seconds))
    assert "The rule held from 300 to 1490 s, 36" in output
    assert "No readings from 1490 to 3300 s." in output


def test_a_slower_logger_leaves_no_gaps(run):
    seconds = [*range(0, 1500, 10), *range(1500, 6000, 100)]
    assert "No readings" not in run("elapsed_s,t_C\n" + "".join(f"{s},50.0\n" for s in seconds))


def test_a_scatter_limit_that_was_raised_says_why(run):
    text = "elapsed_s,t_C\n" + "".join(f"{10 * n},50.0{n % 2}\n" for n in range(400))
    reason = run(text, "--json")["reason"]
    assert "(limit 6.5 mK, raised from 5 mK to allow for a last digit of 10 mK" in reason


def test_a_runs_own_readings_may_be_larger_than_another_log(saved, monkeypatch):
    monkeypatch.setattr("daq.calculator.logs.MAX_BYTES", 1000)
    text = "id,elapsed_s,utc,step,name,purpose,t_C\n" + rows("7,{s},{at:%FT%T}Z,0,A,watch,{t}")
    assert_read(saved("\ufeff" + text))
    assert_read(saved(text), time_column="utc")
    with pytest.raises(InputError, match=r"larger than the limit .*; split it"):
        read_log(saved(text[1:]), LogOptions())


@pytest.mark.parametrize("cell", ['"x"', " x ", "x"])
def test_lines_keep_their_numbers_when_quotes_or_blanks_begin_late(saved, cell):
    lines = [f"{s},{cell if s == 600 else 50.5}" for s in range(700)]
    with pytest.raises(InputError, match="line 602, column 't_C': 'x' is not"):
        read_log(saved("\n".join(["elapsed_s,t_C", *lines])), LogOptions())


def test_skimming_a_long_log_finds_the_same_set_points(run, monkeypatch):
    seconds = np.arange(0, 18_000, 10)
    number, since = np.divmod(seconds, 6000)
    t_c = 50 + 10 * (number - np.exp(-since / 120)) + np.random.default_rng(1).normal(0, 5e-4, 1800)
    text = "elapsed_s,t_C\n" + "".join(f"{s},{t:.4f}\n" for s, t in zip(seconds, t_c, strict=True))
    log = stability_log.Log(seconds.astype(float), t_c, 1e-4)
    limits = stability_log.Limits(300, 2e-3 / 60, 5e-3)
    full, checks = run(text, "--json"), len(stability_log.replay(log, limits))
    monkeypatch.setattr(stability_log, "SKIM_CHECKS", 100)
    assert run(text, "--json") == full
    assert len(stability_log.replay(log, limits)) < 0.7 * checks
