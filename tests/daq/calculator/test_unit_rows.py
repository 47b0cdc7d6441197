"""A name with its unit in the row below is the same as "Name (unit)", for every command."""

import random

import pytest
from pytest import approx
from typer.testing import CliRunner

from daq.calculator.logs import LogOptions, read_log
from daq.calculator.points import read_points
from daq.cli import app
from daq.errors import InputError
from daq.settings.tables.text import read_text_table

T = [0.01 + 20 * n for n in range(8)]
R = [100 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2) for t in T]
DEGREES = {"°C": T, "degC": T, "Deg C": T, "K": [t + 273.15 for t in T], "": T}
DEGREES["°F"] = [1.8 * t + 32 for t in T]
OHMS = {"ohm": R, "Ω": R, "kΩ": [r / 1e3 for r in R], "": R, "W": [r / R[0] for r in R]}
TIMES = {"s": range(0, 480, 60), "min": range(8), "hh:mm:ss": [f"10:0{n}:00" for n in range(8)]}
TIME = (["Time", "Elapsed", "Zeit"], TIMES)
BATH = (["Bath", "Ref", "Reference", "Temperature", "Ch1", "Set point", "101", "Actual"], DEGREES)
PROBE = (["UUT", "Probe", "Resistance", "Ch2", "Ref", "SN 4471", "102"], OHMS)
SHOWN = (["Indicated", "Display", "UUT"], DEGREES)
LOOP = (["Loop", "Output"], {"mA": [4 + t / 10 for t in T]})
EXTRAS = [
    (["Setpoint", "Ambient", "Room", "Nominal"], DEGREES),
    (["Standard", "Nominal", "Ref 2"], OHMS),
    (["U (k=2)", "u", "Expanded uncertainty"], {"mK": [15] * 8, "K": [0.015] * 8}),
    (["Supply", "Flow"], dict.fromkeys(["V", "%", "l/min", "psi", "A", ""], (12.1,) * 8)),
    (["Record", "No"], {"": range(1, 9)}),
    (["Note"], {"": ["ok"] * 8}),
]
LIMITS = ["--window", "2 min", "--drift", "1 mK/min", "--scatter", "3 mK"]
COMMANDS = {
    "fit": ([BATH, PROBE], ["fit", "--model", "cvd"], "--r-column"),
    "indicator": ([BATH, SHOWN], ["fit", "--limits", "1", "0"], "--t-column"),
    "transmitter": ([BATH, LOOP], ["fit", "--span", "0", "160"], "--t-column"),
    "convert": ([PROBE], ["convert", "--curve", "385", "--file"], "--column"),
    "to ohms": ([BATH], ["convert", "--curve", "385", "--to-ohms", "--file"], "--column"),
    "log": ([TIME, BATH], ["stability", *LIMITS], "--t-column"),
    "log of ohms": ([TIME, PROBE], ["stability", *LIMITS, "--curve", "385"], "--t-column"),
}
PREAMBLES = [[], [["Logger X"]], [["Serial:", "40123"], []], [["Operator", "AB"]]]


def outcome(arguments):
    try:
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    except InputError as error:
        return None, str(error)
    return result.stdout, result.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_a_unit_below_its_name_is_a_unit_in_the_heading(tmp_path, command, seeds=range(20)):
    needed, arguments, option = COMMANDS[command]
    path, accepted = tmp_path / "table.csv", 0
    for seed in seeds:
        draw = random.Random(f"{command} {seed}")
        columns = []
        for names, units in [*needed, *draw.sample(EXTRAS, draw.randrange(3))]:
            # The last column that is needed has a unit, so there is always a row of them.
            known = [u for u in units if u not in ("", "W") or len(columns) != len(needed) - 1]
            unit = draw.choice(known)
            values = [f"{v:.6f}" if isinstance(v, float) else str(v) for v in units[unit]]
            columns.append((draw.choice(names), unit, values))
        draw.shuffle(columns)
        names, units, values = zip(*columns, strict=True)
        form, blank = draw.choice(["{}", "{}", "[{}]", "({})"]), draw.choice(["", "-"])
        below = [names, [form.format(unit) if unit else blank for unit in units]]
        # An empty line keeps the line numbers of the two files the same.
        beside = [[], [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=True)]]
        top, mark = draw.choice(PREAMBLES), draw.choice(",;\t")
        chosen = draw.choice([[], [], [option, draw.choice(names)], [option, "2"]])
        outcomes = []
        for headings in (beside, below):
            rows = [*top, *headings, *zip(*values, strict=True)]
            path.write_text("\n".join(map(mark.join, rows)), encoding="utf-8")
            outcomes.append(outcome([*arguments, str(path), "--json", *chosen]))
        assert outcomes[1] == outcomes[0], (seed, top, below, chosen)
        accepted += outcomes[0][0] is not None
    assert accepted >= len(seeds) / 4


@pytest.fixture
def saved(tmp_path):
    def save(top, pattern):
        rows = [pattern.format(s=60 * n, n=n, t=T[n], f=1.8 * T[n] + 32, r=R[n]) for n in range(8)]
        path = tmp_path / "table.txt"
        path.write_text("\n".join([top, *rows]), encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("top", "pattern", "name"),
    [
        ("Time,Setpoint,Bath\ns,°C,°C", "{s},50,{t}", "Bath (°C)"),
        ("Time,Setpoint,Bath\n\ns,°C,°C", "{s},50,{t}", "Bath (°C)"),
        ("Time,Setpoint,Bath\nfrom start,wanted,measured\ns,°C,°C", "{s},50,{t}", "Bath (°C)"),
        ("Time,Setpoint,Bath\nUnits,°C,°F", "0:0{n}:00,50,{f}", "Bath (°F)"),
        ("# Time,Setpoint,Bath\n# s,°C,°C", "{s},50,{t}", "Bath (°C)"),
        ("Time Setpoint Bath\ns °C °F", "{s} 50 {f}", "Bath (°F)"),
        ("No Time Temp\nmin deg F", "{n} {n} {f}", "Temp (deg F)"),
        ("Time  Set point  Bath\n----  ----  ----\ns  °C  °C", "{s}  50  {t}", "Bath (°C)"),
        ("Zeit,Sollwert,Istwert\n[s],[°C],[°C]", "{s},50,{t}", "Istwert (°C)"),
        ("Time,SP,PV\nsec,0C,0C", "{s},50,{t}", "PV (0C)"),
        ("Stamp,Setpoint,Bath\nlocal time,°C,°C", "0:0{n}:00,50,{t}", "Bath (°C)"),
        ("Time,Setpoint,Bath\ns,Temp °C,Temp °C", "{s},50,{t}", "Bath (Temp °C)"),
        ("Time,101\nmin,°F", "{n},{f}", "101 (°F)"),
        ("Time,Bath (°C)\ns,°C", "{s},{t}", "Bath (°C)"),
        (
            "TOA5,CR1000,1234\nTIMESTAMP,RECORD,BattV,PRT_1,PTemp\nTS,RN,Volts,Deg C,Deg C\n,,Smp",
            "2026-03-04 10:0{n}:00,{n},12.8,{t},23.0",
            "PRT_1 (Deg C)",
        ),
        # Units alone still serve as headings, and a preamble lends them no names.
        ("Ambient test\ns,°C", "{s},{t}", "°C"),
        ("Room:,Ambient\ns,°C", "{s},{t}", "°C"),
        ("Date,04/03/2026\ns,°C", "{s},{t}", "°C"),
        ("Place,Room 2\n\ns,°C", "{s},{t}", "°C"),
        ("Place,Room\nTime,°C", "{s},{t}", "°C"),
    ],
)
def test_the_channel_keeps_its_name(saved, top, pattern, name):
    (log,) = read_log(saved(top, pattern), LogOptions()).channels
    assert (log.name, log.times_s.tolist()) == (name, list(range(0, 480, 60)))
    assert log.t_c == approx(T)


def test_an_uncertainty_with_its_unit_below_is_used(saved):
    for top in ("Reference,UUT,U (k=2)\n°C,ohm,mK", "Reference,UUT,U\n°C,ohm,mK (k=2)"):
        table = read_points(saved(top, "{t},{r},15"))
        assert [p.u_k for p in table.points] == approx([0.0075] * 8) and not table.warnings


def test_ohms_over_ohms_are_a_ratio(saved):
    table = read_points(saved("Bath,UUT\n°C,Ω/Ω", "{t},{r}e-2"), r_tpw_ohm=100)
    assert [p.r_ohm for p in table.points] == approx(R) and "taken as W" in table.warnings[0]


def test_names_that_spaces_cannot_match_with_their_units_are_not_lost_silently(saved):
    (warning,) = read_points(saved("Set point UUT\n°C ohm", "{t} {r}")).warnings
    assert "only the units on line 2" in warning


def test_a_list_of_probes_takes_its_units_from_the_row_below(saved):
    below = read_text_table(saved("Serial,Nominal,Depth\n,ohm,mm", "P{n},100,150"), ["serial"])
    assert below.headings == ("Serial", "Nominal (ohm)", "Depth (mm)") and len(below.rows) == 8
