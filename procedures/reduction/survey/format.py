"""The key "survey" of results.json."""

from typing import TypedDict

STABILITY = "stability"
"""The stage of the long record that ends each temperature."""


class Effect(TypedDict):
    found_K: float
    """The largest difference."""
    limit_K: float
    """That, with a margin for the uncertainty of finding it."""


class Height(TypedDict):
    height_m: float
    read_K: float
    """Against the bottom."""
    stem_K: float
    """The part of that which is put down to the sensor's own stem."""


class Well(TypedDict):
    name: str
    difference_K: float
    """Against the first well."""
    loaded_K: float | None
    """How the load changed that."""


class SurveyPoint(TypedDict):
    """None is what has not been measured."""

    t_C: float
    axial: Effect | None
    axial_wide_K: float | None
    """A limit that assumes less about the shapes of the source and the stem that was taken out."""
    radial: Effect | None
    loading: Effect | None
    heights: list[Height]
    wells: list[Well]
    load_shift_K: float | None
    """What the load did to the fixed thermometer. A reference sees this, and a display does not."""
    stability_K: float | None
    """Half the range of the fixed thermometer."""
    display_error_K: float | None
    """The display less the reference."""


class Ramp(TypedDict):
    from_C: float
    to_C: float
    rate_K_s: float
    """By the display, from 10 % to 90 % of the way."""


class Doubt(TypedDict):
    code: str
    """A key of the table "survey-doubt" of a language."""
    t_C: float
    message: str


class Findings(TypedDict):
    source: str
    fixed: str
    moved: str
    zone_m: float
    points: list[SurveyPoint]
    ramps: list[Ramp]
    doubts: list[Doubt]
    settings: dict[str, str]
    """TOML to paste, for "bench" and "procedure". Empty where there is none."""
