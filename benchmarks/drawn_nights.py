"""The bench, the job and the faults of one night of the campaign, drawn by its seed."""

import importlib
import random
import shutil
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from daq.settings.examples import examples
from drivers.catalogue import find
from sim_instruments import FAULTS, Effects, InstrumentSpec, SourceSpec
from sim_instruments.faults import Aim
from sim_instruments.ranges import ranges_of
from sim_instruments.sources import block_model
from sim_instruments.twins import twin_class
from sim_instruments.twins.base import Twin
from sim_instruments.twins.huber import WATCHDOG_ERROR
from tests.drivers.models import GENERIC, options_for

_LASTING_ON_A_LINK = ("dead", "wrong-instrument")
GLITCHES = [
    name
    for name, kind in FAULTS.items()
    if kind.aims_at is Aim.LINK and kind.at_random and name not in _LASTING_ON_A_LINK
]
PASSING = {
    "outage": 0.5,
    "power-loss": 0.2,
    "loose-lead": 0.6,
    "passing-stall": 0.15,
    "spike": 0.1,
    "fahrenheit": 0.1,
    "clock-jump": 0.1,
}
"""Each with its share of the nights. These and the glitches pass by themselves."""
LASTING = [
    name for name, kind in FAULTS.items() if kind.at_random and name not in (*PASSING, *GLITCHES)
]
"""A shallow or shifted thermometer is not among them. A run can only remark on it: mishaps.py."""


class Drawn(NamedTuple):
    method: str
    families: tuple[str, ...]
    attended: bool
    """Whether the plan itself asks a person to move the probes."""
    faults: list[str]
    power_cut_s: float
    deaf: bool
    """Whether it restarts an instrument that then needs a key pressed on its panel."""

    @property
    def all_passes(self) -> bool:
        lasting = set(self.faults) & set(LASTING)
        return not lasting and not self.deaf and self.power_cut_s == float("inf")


def families(kind: str) -> dict[str, list[str]]:
    """The catalogue's drivers, by the module that has their dialogue."""
    found = defaultdict(list)
    for family in importlib.import_module(f"drivers.{kind}s").FAMILIES:
        for driver in importlib.import_module(f"drivers.{kind}s.{family}").DRIVERS:
            # A readout with no channels reads no resistance.
            if getattr(driver.abilities(options_for(kind, driver.name)), "channels", True):
                found[f"{kind}s.{family}"].append(driver.name)
    return found


def draw_night(folder: Path, draw: random.Random) -> Drawn:
    """Writes the settings: the shipped examples, made short and put on other instruments."""
    method = "comparison" if draw.random() < 0.9 else "fixed-points"
    shutil.copytree(examples() / method, folder, dirs_exist_ok=True)
    bench, procedure = (
        tomllib.loads((folder / name).read_text("utf-8"))
        for name in ("bench.toml", "procedure.toml")
    )
    if method == "comparison":
        used = _comparison(bench, procedure, draw)
    else:
        shutil.copy(examples() / "comparison" / "ref-1.toml", folder)
        used = _fixed_points(bench, procedure)
    faults = draw.choices(GLITCHES, k=draw.randint(1, 5))
    faults += [name for name, share in PASSING.items() if draw.random() < share]
    if draw.random() < 0.25:
        cells = method == "fixed-points"
        # Without another nominal resistance, or a cell, these have nothing to show on.
        unfit = ["swapped-channels"] if cells else ["no-nucleation", "short-plateau"]
        faults.append(draw.choice([name for name in LASTING if name not in unfit]))
    span_s = 3600 * (2.5 if method == "comparison" else 8)
    power_cut_s = draw.uniform(0, span_s) if draw.random() < 0.1 else float("inf")
    attended = procedure["precheck"]["source"] != "block"
    linked = bench["readouts"] | {
        name: table for name, table in bench["sources"].items() if table["driver"] != "manual"
    }
    deaf = False
    for position, name in enumerate(faults):
        if name in ("restart", "power-loss"):
            target = draw.choice(sorted(linked))
            faults[position] = f"{name}:{target}"
            spec = InstrumentSpec(target, linked[target]["driver"], "")
            deaf |= twin_class(spec, is_source=target in bench["sources"]).attend is not Twin.attend
    if draw.random() < 0.5:
        procedure["sampling"]["count"] = "auto"
    for name, content in (("bench.toml", bench), ("procedure.toml", procedure)):
        (folder / name).write_text(tomlkit.dumps(content), "utf-8")
    return Drawn(method, used, attended, faults, power_cut_s, deaf)


def _instrument(kind: str, draw: random.Random) -> tuple[str, dict[str, Any], Any]:
    family, names = draw.choice(sorted(families(kind).items()))
    name = draw.choice(names)
    table: dict[str, Any] = {"driver": name, "timeout": "10 s"}
    if name == "generic":
        table["options"] = {k: v for k, v in GENERIC[kind].items() if k != "reading_time"}
    if "watchdog_error" in find(kind, name).options:
        # As the driver's message tells its user to, so that a resume can clear that error.
        table["options"] = {"watchdog_error": WATCHDOG_ERROR}
    return family, table, find(kind, name).abilities(options_for(kind, name))


def _comparison(
    bench: dict[str, Any], procedure: dict[str, Any], draw: random.Random
) -> tuple[str, ...]:
    readouts, readout, reads = _instrument("readout", draw)
    sources, source, reaches = _instrument("source", draw)
    # The laboratory knows its readout: the limit is the most that the simulator's can be out.
    ranges = [each for each in ranges_of(readout["driver"]) if each.top_ohm <= 1000]
    ppm = 3 + 1e6 * max(each.gain for each in ranges)
    mohm = 0.3 + 1e3 * max(each.offset_ohm + each.bow_ohm for each in ranges)
    readout["uncertainty"] = bench["readouts"].pop("bridge")["uncertainty"]
    readout["uncertainty"]["accuracy"] = f"{ppm:.1f} ppm + {mohm:.2f} mohm"
    # Its ranges also share one gain, which differs from one instrument to the next.
    twin: Any = twin_class(InstrumentSpec("bridge", readout["driver"], ""), is_source=False)
    readout["uncertainty"]["standard_resistor"] = {"limit": f"{1e6 * twin.GAIN_ERROR:.2f} ppm"}
    # These are on the first card of a scanner, where there is one.
    channels = sorted(reads.channels)[:5][-3:]
    for position, sensor in enumerate([bench["references"]["REF-1"], *procedure["probes"]]):
        number, index = divmod(position, len(channels))
        sensor |= {"readout": f"bridge-{number}", "channel": channels[index]}
        bench["readouts"][sensor["readout"]] = readout | {"address": f"ASRL{101 + number}::INSTR"}
    bench["visa"] = "@sim"
    block = bench["sources"]["block"]
    block |= source | {"address": "ASRL110::INSTR"}
    block |= {
        "min_temperature": f"{reaches.min_c} degC",
        "max_temperature": f"{reaches.max_c} degC",
    }
    # And its source: the limits are the model's specified uniformity, which is least at the room's.
    held = SourceSpec("block", "block", None, reaches.min_c, reaches.max_c)
    model = block_model(InstrumentSpec("block", block["driver"], ""), [held], Effects())
    mk_per_k = 1e3 * model.uniformity_k / max(model.max_c - 23, 23 - model.min_c)
    for key, share in (("radial", 1), ("axial", 1), ("loading", 0.15)):
        block["uncertainty"][key] = {
            f"{t_c} degC": f"{1 + share * mk_per_k * abs(t_c - 23):.1f} mK"
            for t_c in (-25, 23, 300)
        }
    block["uncertainty"]["stem_conduction"]["300 degC"] = "20 mK"
    low_c = max(0, round(reaches.min_c) + 5)
    step_k = min(25, (reaches.max_c - 5 - low_c) // 3)
    procedure["points"] = [f"{low_c + each * step_k} degC" for each in range(4)]
    in_block = reaches.min_c < -1 and draw.random() < 0.85
    procedure["precheck"]["source"] = "block" if in_block else "ice"
    procedure["hysteresis"] = draw.random() < 0.15
    # No job can ask for less scatter than its source's ripple, which is up to a third of its limit.
    scatter_mk = max(50, round(1e3 * model.stability_k / 3))
    procedure["stability"] |= {"drift": "10 mK/min", "scatter": f"{scatter_mk} mK"}
    procedure["sampling"] = {"interval": "20 s", "count": 10}
    return readouts, sources


def _fixed_points(bench: dict[str, Any], procedure: dict[str, Any]) -> tuple[str, ...]:
    bench["visa"] = "@sim"
    bench["references"] = {
        "CHECK": {"readout": "bridge", "channel": 2, "calibration": "ref-1.toml"}
        | {"max_temperature": "500 degC"}
    }
    procedure["points"] = ["Zn", "Sn"]
    procedure["probes"][0]["subranges"] = [8]
    procedure["precheck"]["hold"] = "10 min"
    procedure["fixed_points"] = {"check": "CHECK", "check_limit": "2 mK"}
    procedure["sampling"] = {"interval": "40 s", "count": 16}
    procedure["stability"]["drift"] = "0.1 mK/min"
    return "readouts.isotech_millik", "sources.fluke_wells"
