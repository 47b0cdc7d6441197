"""Hart Scientific (Fluke) blocks and baths with the `name=value` commands.

Some one-letter commands overwrite calibration constants, with no password, and a command that
loses its first letter can become one. So this driver never sends `sr=`, a letter away from `r=`,
and spells `sa=` out as `sample=`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from drivers.core.instrument import UNSEEN_CUTOUT, LinkedSource
from drivers.core.link import NUMBER, Dialect, shows
from drivers.core.options import PARK_OPTION, range_options, source_range
from drivers.core.plausibility import Sample
from drivers.core.protocols import (
    Connection,
    Driver,
    Host,
    Identity,
    Option,
    SourceAbilities,
    SourceState,
)


@dataclass(frozen=True)
class _Model:
    name: str
    noun: str
    range_c: tuple[float, float] | None
    has: tuple[str, ...]
    """Of scan (its ramp), cutout, program and vernier."""
    heating_k_min: float = 2.0
    cooling_k_min: float = 1.0
    step_k: float = 0.01
    note: str = ""
    assumed: bool = False
    """Its range is from no manual, so the bench file may widen it."""
    controller: str = ""
    """What it may report in place of its model."""


_SETTLING_S = {"dry well": 600.0, "bath": 1350.0}
"""The middle of what is usual: 5 to 15 min in a block, and 15 to 30 min in a bath."""
_MODELS = (
    _Model("9102S", "dry well", (-10, 122), ("scan",), 7.7, 2.3, 0.1, assumed=True),
    _Model("9103", "dry well", (-25, 140), ("scan",), 6.5, 2.4, 0.1, assumed=True),
    _Model("9105", "dry well", None, ("cutout", "program", "scan")),
    _Model("9107", "dry well", None, ("cutout", "program", "scan")),
    _Model("9140", "dry well", (35, 350), ("scan",), 27, 16, 0.1, assumed=True),
    _Model("9141", "dry well", (50, 650), ("scan",), 52, 22, 0.1, assumed=True),
    _Model("9150", "furnace", None, ("program", "scan"), 30, 8, 0.1),
    _Model("6020", "bath", None, (), controller="2100"),
    _Model("6102", "micro-bath", (35, 200), ("scan",), 4.4, 2.9),
    _Model(
        "7037",
        "bath",
        None,
        ("cutout", "vernier"),
        note=" Set heater power and refrigeration on the panel.",
        controller="2100",
    ),
    _Model("7102", "micro-bath", (-5, 125), ("scan",), 2.6, 0.8),
    _Model("7103", "micro-bath", (-30, 125), ("scan",), 2.6, 0.8, assumed=True),
    _Model("7341", "bath", (-40, 150), ("cutout", "program", "scan"), 1.1, 0.5),
    _Model("7381", "bath", None, ("cutout", "program", "scan")),
)
_DIALECT = Dialect(
    commands=(
        *("sa", "sample={}", "du=h", "du=f", "u=c", "u=f", "u", "t", "s", "s={}", "c"),
        *("sc", "sc=on", "sc=off", "pc", "pc=s", "v", "v={}"),
    ),
    identify="*ver",
    identity=r"(?i)ver\. ?[\w-]+, ?\d+\.\d+",
    serial={"baud_rate": 2400},
    echoes=True,
    unasked="(?i)t:.*",
)
_FLAGS = re.ASCII | re.IGNORECASE
_TEMPERATURE = re.compile(rf"t: *({NUMBER}) *C", _FLAGS)
_SETPOINT = re.compile(rf"set: *({NUMBER}) *C", _FLAGS)
_UNIT = re.compile(r"u: *([CF])", _FLAGS)
_CUTOUT = re.compile(rf"cu?: *{NUMBER} *C, *(\w+)", _FLAGS)
_SCAN = re.compile(r"sc(?:an)?: *(ON|OFF)", _FLAGS)
_PROGRAM = re.compile(r"prog: *(ON|OFF)", _FLAGS)
_PERIOD = re.compile(rf"sa\w*: *({NUMBER})", _FLAGS)
_VERNIER = re.compile(rf"v: *({NUMBER})", _FLAGS)
_FEATURES = {
    "cutout": ("c", _CUTOUT, UNSEEN_CUTOUT),
    "program": ("pc", _PROGRAM, "nothing confirms that a stored program has stopped"),
    "vernier": ("v", _VERNIER, "a vernier would offset every set point; zero it on the panel"),
    "scan": ("sc", _SCAN, "its own ramp may slow parking; switch scan off on the panel"),
}


def _options(model: _Model) -> dict[str, Option]:
    return {
        **range_options(required=model.range_c is None),
        **PARK_OPTION,
    }


def _abilities(model: _Model, options: Mapping[str, Any]) -> SourceAbilities:
    low, high = model.range_c or (None, None)
    if model.assumed or options.get("reported_model") or not model.range_c:
        ends = {"min_temperature": low, "max_temperature": high}
        range_c = source_range(ends | {k: options[k] for k in ends if options[k] is not None})
    else:
        range_c = source_range(options, *model.range_c)
    return SourceAbilities(
        *range_c,
        setpoint_step_k=model.step_k,
        cutout="cutout" in model.has,
        ramp="scan" in model.has,
        heating_k_s=model.heating_k_min / 60,
        cooling_k_s=model.cooling_k_min / 60,
        settling_s=_SETTLING_S.get(model.noun, 900.0),
    )


class Hart(LinkedSource):
    """Every reply has a label and a unit, so a slip or a restart into °F shows at once."""

    def __init__(self, model: _Model, connection: Connection, host: Host) -> None:
        super().__init__(connection, host, _DIALECT, _abilities(model, connection.options))
        if model.range_c:
            self.lowest_c = min(model.range_c[0], self.lowest_c)
        self._model = model
        # A sister model may have more ways to stay hot.
        self._has = model.has + ("program", "scan") * bool(connection.reported_model)
        self._ramp_suspended = False

    def identify(self) -> Identity:
        raw = self.link.synchronise()
        reported, _, firmware = (
            part.strip() for part in re.sub(r"(?i)^ver\.", "", raw).partition(",")
        )
        name = self._model.name
        known = reported[:4] == name[:4] or reported == self._model.controller
        if not (known or self.link.is_reported(raw, reported, raw.partition(",")[0])):
            raise self.wrong_model(raw, reported)
        return Identity("Hart Scientific", name, "", firmware, raw)

    def configure(self) -> None:
        link = self.link
        if link.echoed:
            self.put_back_later("echo", "du=f")
        period = link.optional("sa", _PERIOD, skip=link.is_unasked)
        if period and float(period[1]):
            self.put_back_later("period", f"sample={float(period[1]):.0f}")
        if not period or float(period[1]):
            link.write("sample=0")
        link.write("du=h")
        link.synchronise()
        if self._field(_UNIT, link.steady("u")) == "F":
            self.put_back_later("unit", "u=f")
            self._set_word("u", "c", _UNIT, "C")

    def try_queries(self) -> list[str]:
        lost = self.without_query("sa", "its periodic output is left off")
        for feature, (query, _, loss) in _FEATURES.items():
            self._feature(feature)
            lost += self.without_query(query, loss)
        return lost

    def control(self, t_c: float) -> float:
        self._stop_program()
        if (vernier := self._feature("vernier")) and float(vernier):
            self.put_back_later("vernier", f"v={float(vernier):.5f}")
            self.link.setting("v=0", "v", lambda reply: float(self._field(_VERNIER, reply)) == 0)
        if self._ramp_suspended:
            self._set_word("sc", "on", _SCAN, "ON")
            self._ramp_suspended = False
        self._setpoint()  # It would take the new one in °F if it had restarted.
        return self._write_setpoint(t_c)

    def observe(self) -> SourceState:
        t_c, raw = self.temperatures.next(self._temperature)
        setpoint_c = self._setpoint()
        word = self._feature("cutout")
        # The manuals print only the word for a cut-out that has not tripped.
        tripped = None if word is None else word != "IN"
        message = f"cut-out {word.lower()}" if word and tripped else ""
        return SourceState(t_c, setpoint_c, None, tripped, raw, message)

    def rest(self, t_c: float) -> None:
        self._stop_program()
        self._write_setpoint(self.no_warmer(t_c, self._setpoint()))
        # A slow ramp would keep it hot for hours.
        if self._feature("scan") == "ON":
            self._ramp_suspended = True
            self._set_word("sc", "off", _SCAN, "OFF")

    def _write_setpoint(self, t_c: float) -> float:
        reply = self.link.setting(
            f"s={t_c:z.2f}",
            "s",
            lambda reply: shows(self._field(_SETPOINT, reply), t_c),
            "check the high limit on its panel",
        )
        return float(self._field(_SETPOINT, reply))

    def _stop_program(self) -> None:
        if self._feature("program") == "ON":
            self._set_word("pc", "s", _PROGRAM, "OFF")
        elif "pc" in self.link.lacking and "program" in self._model.has:
            self.link.write("pc=s")

    def _feature(self, name: str) -> str | None:
        query, form, _ = _FEATURES[name]
        found = self.link.optional(query, form) if name in self._has else None
        return found[1].upper() if found else None

    def _temperature(self) -> Sample:
        reply = self.link.query("t")
        return float(self._field(_TEMPERATURE, reply)), reply

    def _setpoint(self) -> float:
        return float(self._field(_SETPOINT, self.link.steady("s")))

    def _set_word(self, name: str, word: str, form: re.Pattern[str], shown: str) -> None:
        self.link.setting(f"{name}={word}", name, lambda reply: self._field(form, reply) == shown)

    def _field(self, form: re.Pattern[str], reply: str) -> str:
        return self.link.match(form, reply, "its own label, and °C")[1].upper()


DRIVERS = tuple(
    Driver(
        name=f"hart-{model.name.lower()}",
        kind="source",
        title=f"Hart {model.name} {model.noun}",
        create=partial(Hart, model),
        abilities=partial(_abilities, model),
        options=_options(model),
        evidence=(
            "The 7102's manual." if model.name == "7103" else "The command table in its manual."
        )
        + " Its range is assumed." * model.assumed,
        setup=f"RS-232. Echo and periodic output are switched off during a run.{model.note}",
        serial=_DIALECT.serial,
    )
    for model in _MODELS
)
