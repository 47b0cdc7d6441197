"""Numbers as a certificate states them (GUM 7.2.6)."""

from decimal import ROUND_HALF_UP, Context, Decimal

_CONTEXT = Context(prec=400, rounding=ROUND_HALF_UP)


def fixed(value: float, decimals: int) -> str:
    """Round to a decimal place, which is left of the point if `decimals` is negative."""
    rounded = _CONTEXT.quantize(Decimal(repr(float(value))), Decimal(1).scaleb(-decimals))
    return f"{abs(rounded) if rounded == 0 else rounded:f}"


def decimals_of(uncertainty: float) -> int:
    """The place of an uncertainty's second significant digit, or 0 for no uncertainty."""
    if not uncertainty:
        return 0
    two_digits = Context(prec=2, rounding=ROUND_HALF_UP).create_decimal(repr(float(uncertainty)))
    return 1 - two_digits.adjusted()


def two_digits(uncertainty: float) -> str:
    return fixed(uncertainty, decimals_of(uncertainty))


def scientific(value: float, digits: int) -> str:
    """In the form that a readout's keypad takes, as in -1.234567E-04."""
    return f"{value + 0.0:.{digits - 1}E}"


def short(value: float) -> str:
    """A setting or a nominal value, with no more digits than it has."""
    return fixed(value, 6).rstrip("0").rstrip(".")


def as_shown(value: float, decimals: int, step: float | None) -> str:
    """A display's mean reading, with no zeros past the display's last digit, which is `step`."""
    whole, _, fraction = fixed(value, decimals).partition(".")
    own = len(short(step).partition(".")[2]) if step else 0
    fraction = fraction[:own] + fraction[own:].rstrip("0")
    return f"{whole}.{fraction}" if fraction else whole
