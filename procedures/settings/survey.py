"""The procedure file's tables for a survey of a source, and for a plain log."""

from typing import Annotated

from pydantic import Field

from procedures.settings.quantities import Duration, Length, Wait
from procedures.settings.table import Name, Table, typed

_Heights = Annotated[list[Annotated[Length, Field(ge=0.001, le=0.5)]], Field(max_length=12)]


class Survey(Table):
    wells: Annotated[list[Name], Field(min_length=2, max_length=12)] = Field(default=["A", "B"])
    """Your names for the wells, or places in a bath, to compare. Include those furthest apart."""
    heights: _Heights = Field(default=[typed(f"{mm} mm") for mm in (10, 20, 30, 40)])
    """How far the moved sensor is raised, for `axial`. The greatest is the top of the zone."""
    stem_heights: _Heights = Field(default=[typed(f"{mm} mm") for mm in (60, 75, 90, 100)])
    """Three or more heights above the zone, to take out that sensor's stem conduction. Or []."""
    height_error: Length = typed("0.5 mm")
    """± limit of how well a height is set. Spacers or a calliper make `axial` much closer."""
    load: Annotated[int, Field(strict=True, ge=0, le=100)] = 4
    """How many thermometers or rods are added, for `loading`. With 0, it is not measured."""
    soak: Wait = typed("20 min")
    """Wait after the source has reached a temperature."""
    settle: Wait = typed("5 min")
    """Wait after each move."""
    read: Duration = typed("5 min")
    """How long each position is read."""
    load_read: Duration = typed("15 min")
    """The same for the positions that give `loading`, which is the smallest effect."""
    duration: Duration = typed("30 min")
    """How long stability is recorded at each temperature."""


class Log(Table):
    duration: Duration = typed("1 h")
    """How long to log. With `points`, the time at each, from when the source reaches it."""
