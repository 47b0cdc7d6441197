"""A probe's tolerance test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, WithJsonSchema, model_validator

from procedures.settings.quantities import Offset, Temperature, parse
from procedures.settings.table import Name, Table
from thermometry.calibration import CVD_RANGE_C
from thermometry.tolerance import (
    Construction,
    Rule,
    Tolerance,
    overridden,
    own_limits,
    tolerance_class,
)

_EITHER = 'give either `class`, such as "A", or your own `limit` or `of_span`'
_Curve = Annotated[
    Literal["385", "391", "3911", "3916", "3926"],
    BeforeValidator(lambda given: str(given) if type(given) is int else given),
]


def _share(text: object) -> float:
    try:
        share = parse(text, "ratio")
    except ValueError:
        share = 0.0
    if not 0 < share <= 0.1:
        raise ValueError(f'expected up to 10 % as text, such as "0.1 %", but found {text!r:.60}')
    return share


_Share = Annotated[
    float, BeforeValidator(_share), WithJsonSchema({"type": "string", "examples": ["0.1 %"]})
]


class ToleranceTest(Table):
    """Either a standard's `class`, or the laboratory's own ±(`limit` + `per_kelvin`·|t|)."""

    class_: Name | None = Field(default=None, alias="class")
    """The class or grade, such as "A" or "W 0.15"."""
    standard: Name = "IEC 60751"
    """Or "ASTM E1137" or "OIML R 84". "BS 1904", "DIN 43760" and "JIS C 1604" mean IEC 60751."""
    construction: Construction = "wire-wound"
    """It decides the range over which an IEC 60751 class holds."""
    limit: Annotated[Offset, Field(ge=0)] | None = None
    """The laboratory's own limit at 0 °C. It may also replace that of an ASTM grade."""
    of_span: _Share | None = None
    """For a transmitter: its own limit as a share of its `span`. It adds to any `limit`."""
    per_kelvin: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.0
    """How its own limit grows with |t|, as the 0.002 of ±(0.15 + 0.002·|t|) °C."""
    min_temperature: Temperature | None = None
    """Lowest temperature at which its own limit holds."""
    max_temperature: Temperature | None = None
    """Highest temperature at which its own limit holds."""
    curve: _Curve = "385"
    """The standard curve, whose R0 is the probe's `nominal`."""
    rule: Rule = "simple"
    """The decision rule (ILAC G8:09/2019, 4.2). The guard band is the expanded uncertainty."""

    _span_k: float = PrivateAttr(default=100.0)
    """Its probe's, once that is known."""

    @model_validator(mode="after")
    def _one_specification(self) -> Self:
        if self.class_ is None:
            if self.limit is None and self.of_span is None:
                raise ValueError(_EITHER)
            if stray := {"standard", "construction"} & self.model_fields_set:
                raise ValueError(f"`{min(stray)}` belongs with `class`; remove it")
        elif self.of_span is not None:
            raise ValueError(_EITHER)
        self.limits()
        return self

    def take_span(self, span_c: Sequence[float] | None) -> None:
        if span_c:
            self._span_k = abs(span_c[1] - span_c[0])
            self.limits()
        elif self.of_span is not None:
            raise ValueError('`tolerance.of_span` belongs with output = "current"; give a `limit`')

    @property
    def stated_rule(self) -> Rule | None:
        return self.rule if "rule" in self.model_fields_set else None

    def limits(self) -> Tolerance:
        given = self.model_fields_set
        if self.class_ is None:
            return self._own()
        construction = self.construction if "construction" in given else None
        limits = tolerance_class(self.class_, self.standard, construction)
        if not (own := {"limit", "per_kelvin", "min_temperature", "max_temperature"} & given):
            return limits
        if "limits" not in limits.assumed:
            stray = f"`{min(own)}` belongs with `limit`; remove it"
            raise ValueError(_EITHER if "limit" in own else stray)
        per_kelvin = self.per_kelvin if "per_kelvin" in given else None
        return overridden(limits, self.limit, per_kelvin, self._range(limits.range_c))

    def _own(self) -> Tolerance:
        a_k = (self.limit or 0.0) + (self.of_span or 0.0) * self._span_k
        limits = own_limits(a_k, self.per_kelvin, self._range(CVD_RANGE_C))
        if self.of_span is None:
            return limits
        part = "including " * bool(self.limit or self.per_kelvin)
        return replace(limits, name=f"{limits.name} ({part}{100 * self.of_span:g} % of span)")

    def _range(self, usual: tuple[float, float]) -> tuple[float, float]:
        low = usual[0] if self.min_temperature is None else self.min_temperature
        high = usual[1] if self.max_temperature is None else self.max_temperature
        if low < CVD_RANGE_C[0] or high > CVD_RANGE_C[1]:
            raise ValueError("the standard curves hold only from -200 °C to 850 °C")
        return low, high
