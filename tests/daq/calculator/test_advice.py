"""A user who does what a refusal or a warning says gets the right result."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from daq.cli import app
from daq.errors import InputError

SECONDS = np.arange(0, 3000, 30)
T_C = (80 - np.exp(-SECONDS / 180)).round(4)
STABILITY = 'stability table.txt --window "5 min" --drift "2 mK/min" --scatter "5 mK" --json'
POINTS = [0.0, 50.0, 100.0, 150.0]


def pt100(t_c):
    return 100 * (1 + 3.9083e-3 * t_c - 5.775e-7 * t_c**2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(text, name="table.txt"):
    Path(name).write_text(text, encoding="utf-8")


def save_log(top, pattern):
    lines = [
        pattern.format(at=f"10:{s // 60:02}:{s % 60:02}", s=s, t=t, u=t + 0.5, r=pt100(t), n=s % 60)
        for s, t in zip(SECONDS.tolist(), T_C.tolist(), strict=True)
    ]
    save("\n".join([top, *lines]))


def run(command):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in command else result.stdout, result.stderr


def refusal(command):
    with pytest.raises(InputError) as error:
        run(command)
    return str(error.value)


def levels(options=""):
    channels = run(f"{STABILITY} {options}")[0]["channels"]
    return {c["name"]: approx(c["set_points"][0]["t_C"], abs=2e-3) for c in channels}


def test_a_column_with_no_unit_may_hold_ohms():
    save_log("Time,Ch1", "{at},{r}")
    assert re.search("--t-column.*ohms.*--curve 385", refusal(STABILITY))
    assert re.search("as °C.*ohms.*--curve 385", run(f"{STABILITY} --t-column Ch1")[1])
    assert re.search("of resistances.*--t-column", refusal(f"{STABILITY} --curve 385"))
    assert levels("--t-column Ch1 --curve 385") == {"Ch1": 80}


def test_a_pt1000_on_a_standard_curve():
    save_log("Time,R (ohm)", "{at},{r}e1")
    advice = re.compile(r"such as (--r-ice \d+)")
    assert levels("--curve 385 " + advice.search(refusal(f"{STABILITY} --curve 385"))[1]) == {
        "R (ohm)": 80
    }
    convert = "convert --curve 385 1385.055 --json "
    assert run(convert + advice.search(refusal(convert))[1])[0]["t_C"] == approx([100])


@pytest.mark.parametrize(
    ("top", "options"),
    [
        ("", "--time-column 4 --t-column 2"),
        ("", "--interval '15 s' --t-column 2"),
        ("Channel Value Unit Time Date", ""),
        ("Channel Value Unit Time Date", "--t-column Value"),
        ("Input Value Unit Time Date", ""),
    ],
)
def test_channels_that_take_turns_are_separated(top, options):
    save_log(top, "1 {t} C {at} 2026-03-04\n2 {u} C {at} 2026-03-04")
    assert levels(options) == {"1": 80, "2": 80.5}
    assert ("taken as the channel" in run(f"{STABILITY} {options}")[1]) == ("Channel" not in top)


def test_channels_that_nothing_names_are_refused():
    save_log("Time,t_C", "{at},{t}\n{at},{u}")
    assert re.search("2 thermometers .* headed Channel", refusal(STABILITY))
    save_log("Time,t_C,Channel", "{at},{t},A\n{at},{u},B")
    assert levels() == {"A": 80, "B": 80.5}


def test_a_column_that_only_comes_round_is_no_channel():
    save_log("Time,t_C,Second", "{at},{t},{n}")
    assert levels() == {"t_C": 80}
    save_log("Time,t_C,Valve", "{at},{t},v{n}")
    assert levels() == {"t_C": 80} and "heading Channel" in run(STABILITY)[1]


def test_headings_that_spaces_split_wrongly():
    save_log("Time Bath (°C)", "2026-03-04 {at} {t}")
    assert re.search("2 headings and 3 columns.*column numbers", refusal(STABILITY))
    assert list(levels("--time-column 2 --t-column 3").values()) == [80]


@pytest.mark.parametrize("top", ["Ref (ohm),UUT (ohm)", "Ref,UUT\nohm,ohm", "Ref (ohm),UUT"])
@pytest.mark.parametrize("options", ["", "--t-column 1"])
def test_temperatures_from_the_references_resistances(top, options):
    save("\n".join([top, *(f"{pt100(t) / 4},{pt100(t) * 1.001}" for t in POINTS)]))
    save('model = "cvd"\nR0 = 25\nA = 3.9083e-3\nB = -5.775e-7', "REFERENCE_FILE")
    said = refusal(f"fit table.txt --model cvd {options}")
    convert, choice = re.findall("`(?:prtcal )?(.+?)`", said)
    run(convert)
    result, warned = run(f"fit converted.csv --model cvd --json {choice}")
    assert result["r0_ohm"] == approx(100.1) and not warned
    assert [point["t_C"] for point in result["points"]] == approx(POINTS, abs=1e-6)


def test_an_option_that_was_given_is_not_advised_again():
    rows = (f"{t},{t + 0.01},{pt100(t) / 4},{pt100(t)}" for t in POINTS)
    save("\n".join(["Set point (°C),t (°C),SPRT (ohm),PRT (ohm)", *rows]))
    warned = run("fit table.txt --model cvd --r-column 4")[1]
    assert "not 'Set point (°C)'. To choose, give --t-column." in warned
    assert not run("fit table.txt --model cvd --r-column 4 --t-column 2")[1]


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("No,R (ohm),\na,100.0,\nb,138.5055,door", {"No": ["a", "b"], "column 3": ["", "door"]}),
        ("R (ohm),\n100.0,door\n138.5055,", {"column 2": ["door", ""]}),
        ("R (ohm)\n100.0;;door\n138.5055", {"column 3": ["door", ""]}),
        (
            "R,,Room (°C)\n100.0,x,21\n138.5055,,22",
            {"column 2": ["x", ""], "Room (°C)": ["21", "22"]},
        ),
    ],
)
def test_convert_keeps_every_column_and_does_not_warn_of_it(text, kept):
    save(text)
    result, warned = run("convert --curve 385 --file table.txt --json")
    assert result["t_C"] == approx([0, 100], abs=1e-6)
    assert result["other_columns"] == kept and not warned
    assert run("convert --curve 385 --file table.txt --csv")[0].count(",") == 3 * (2 + len(kept))


def test_convert_names_another_column_that_it_could_have_converted():
    save("Nominal (ohm),Measured (ohm),Serial\n100.0,100.1,7\n138.5,138.6,9")
    assert "kept 'Nominal (ohm)' unchanged" in run("convert --curve 385 --file table.txt")[1]


def test_coefficients_need_no_table_of_their_own():
    top, plain = 'model = "its90"\nRtpw = 25.5\n', "a = -1.2e-4\nb = -1.1e-5\nc = 2.1e-6\n"
    convert = "convert --calibration table.txt 48.3 --json"
    save(f"{top}[coefficients]\na7 = -1.2e-4\nb7 = -1.1e-5\nc7 = 2.1e-6")
    numbered = run(convert)
    save(f"{top}serial = 4471\n{plain}")
    assert run(convert) == numbered
    save(f"Rtpw = 25.5\n{plain}")
    assert 'model = "its90" if the certificate gives R(TPW)' in refusal(convert)
    save(top + plain.replace("b =", "bb ="))
    assert "unknown coefficient 'bb'" in refusal(convert)
    save(f"{top}{plain}[coefficients]\na4 = 1e-5\nb4 = 1e-6")
    assert "a belongs under `coefficients`" in refusal(convert)


def test_a_standard_curve_serves_all_channels_of_one_kind():
    save_log("Time,A (ohm),B (ohm)", "{at},{r},{r}")
    assert levels("--curve 385") == {"A (ohm)": 80, "B (ohm)": 80}
    save_log("Time,A (ohm),B (ohm)", "{at},{r},33.{n:02}")
    assert "choose one with --t-column" in refusal(f"{STABILITY} --curve 385")


def test_two_probes_in_one_table_are_not_fitted_as_one():
    rows = [f"{ch},{t_c},{pt100(t_c) * (1 + ch * 1e-4)}" for t_c in POINTS for ch in (1, 2)]
    save("\n".join(["Ch,T (°C),R (ohm)", *rows]))
    assert "Keep the rows of one" in refusal("fit table.txt --model cvd")
    save("\n".join(["Ch,T (°C),R (ohm)", *rows[::2]]))
    assert run("fit table.txt --model cvd --json")[0]["r0_ohm"] == approx(100.01)


@pytest.mark.parametrize(
    ("top", "pattern"),
    [
        ("Nom (°C),Std (°C),DUT (ohm),Amb (°C)", "{nominal},{t_c},{r},23.1"),
        ("T (°C),Std (°C),DUT (ohm)", "{t_c},0.00{nominal:.0f},{r}"),
    ],
)
def test_std_is_the_standard_thermometer_only_if_it_spans_the_points(top, pattern):
    rows = [pattern.format(nominal=t, t_c=t + 0.2, r=pt100(t + 0.2)) for t in POINTS]
    save("\n".join([top, *rows]))
    assert run("fit table.txt --model cvd --json")[0]["r0_ohm"] == approx(100, abs=1e-6)
