"""What every table of a settings file has in common."""

import datetime
import difflib
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def nearest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest right one, or them all."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"choose from {', '.join(by_lower.values())}" if by_lower else "there is none to choose"


def _one_line(text: str) -> str:
    if not text.strip() or any(unicodedata.category(c) in ("Cc", "Zl", "Zp") for c in text):
        raise ValueError(f"{text!r} must be one line of visible text")
    return text.strip()


def _date(given: object) -> datetime.date:
    """Left to pydantic, a number would be read as seconds since 1970."""
    if type(given) is datetime.date:
        return given
    try:
        return datetime.date.fromisoformat(given if isinstance(given, str) else "")
    except ValueError:
        raise ValueError(f"expected a date such as 2027-06-30, but found {given!s:.60}") from None


Date = Annotated[datetime.date, BeforeValidator(_date)]
Name = Annotated[str, Field(max_length=120), AfterValidator(_one_line)]
Text = Annotated[str, Field(max_length=2000)]
ChannelNumber = Annotated[int, Field(strict=True, ge=0, le=9999)]


class Table(BaseModel):
    """Defaults are written as a user would type them, and go through the same parsing."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key {key!r}; {nearest(str(key), known)}")
        return given


def typed(default: str) -> Any:
    """A default such as "5 min" for a field that holds a float once parsed."""
    return default
