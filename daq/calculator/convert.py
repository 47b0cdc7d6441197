"""Converting readings with a calibration, and tabulating it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import thermometry
from daq.calculator.columns import (
    check_reading,
    check_temperature,
    tell_unconverted,
    without_foreign,
)
from daq.calculator.ratios import settle_ratios
from daq.errors import InputError
from daq.settings.calibration_files import read_calibration
from daq.settings.tables.choices import Choice
from daq.settings.tables.finding import read_table
from daq.settings.tables.headings import UNITS, Role, point_temperature
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.table import Table
from daq.settings.tables.text import as_text
from thermometry import Calibration, diagnostics, its90
from thermometry import uncertainty as stated

MAX_TABLE_ROWS = 200_000
# A table of the standard curve rounds 18.5201 Ω at -200 °C to 18.52 Ω, which is not extrapolation.
_EDGE_K = 0.05
_FAR_FROM_CERTIFICATE_K = 0.1

Columns = dict[str, np.ndarray]
Kept = dict[str, list[str]]
"""The other columns of the user's file, by heading."""
_OWN_KEYS = ("r_ohm", "t_C", "U_K", "extrapolated")


@dataclass(frozen=True)
class Converter:
    curve: Calibration
    uncertainty: stated.Uncertainty | None
    ice_bath_k: float | None
    """The expanded uncertainty of the user's own R(TPW), if that is in use."""
    warnings: list[str]
    standard: bool = False
    """Whether it is a standard curve, which is of 100 Ω unless the user says otherwise."""

    @property
    def advice(self) -> str:
        """For readings that do not suit it."""
        if self.standard:
            return "give the thermometer's R0 with --r-ice, such as --r-ice 1000 for a Pt1000"
        return "check that the calibration is this thermometer's"

    @property
    def r_tpw_ohm(self) -> float:
        return getattr(self.curve, "r_tpw_ohm", None) or self.curve.resistance(its90.TPW_C)


def load_thermometer(
    calibration: Path | None,
    curve: str | None,
    r_tpw: float | None,
    r_ice: float | None,
    u_ice_mk: float | None,
) -> Converter:
    if (calibration is None) == (curve is None):
        raise InputError("give either --calibration FILE or a standard curve, such as --curve 385")
    if r_tpw is not None and r_ice is not None:
        raise InputError("give either --r-tpw or --r-ice, not both")
    own = r_tpw is not None or r_ice is not None
    if u_ice_mk is not None and not (own and 0 <= u_ice_mk < 1e4):
        raise InputError("--u-ice is the uncertainty, in mK, of your own --r-ice or --r-tpw")
    if calibration is None:
        given, uncertainty, warnings = thermometry.standard_curve(str(curve)).to_dict(), None, []
    else:
        given = read_calibration(calibration)
        uncertainty, warnings = stated.from_dict(given), diagnostics.of_calibration(given)
    if given.get("simulated"):
        warnings.append("This calibration is SIMULATED. It describes no real thermometer.")
    if uncertainty and uncertainty.not_evaluated:
        from procedures.reduction.sections import COMPONENTS, titles

        left_out = (titles([n]) if n in COMPONENTS else n for n in uncertainty.not_evaluated)
        warnings.append(f"U leaves out: {', '.join(left_out)}.")
    used = certified = thermometry.from_dict(given)
    if r_ice is not None:
        used = certified.with_r_ice(r_ice)
    elif r_tpw is not None:
        used = certified.with_r_tpw(r_tpw)
    shift_k = (used.resistance(0.0) - certified.resistance(0.0)) / certified.slope(0.0)
    if calibration and abs(shift_k) > _FAR_FROM_CERTIFICATE_K:
        warnings.append(
            f"Your reading is {shift_k:+.3g} K from the calibration's. Check it, and that this is "
            "the right thermometer."
        )
    ice_bath_k = None if u_ice_mk is None else u_ice_mk / 1e3
    if own and ice_bath_k is None:
        ice_bath_k = 0.0 if r_ice is None else stated.ICE_BATH_U_K
        if uncertainty and r_ice is None:
            warnings.append("U leaves out your own water cell; give its uncertainty with --u-ice.")
    return Converter(used, uncertainty, ice_bath_k, warnings, calibration is None)


def typed_values(
    texts: Sequence[str], role: Role, thermometer: Converter, standard_ohm: float | None = None
) -> np.ndarray:
    """Values from the command line, in Ω or °C unless they name a unit."""
    values = []
    for text in texts:
        numeral = read_numeral(text)
        if numeral is None and role == "t" and (named := point_temperature(text)) is not None:
            values.append(named)
            continue
        if numeral is None:
            hint = "; see --help for the options" if text.startswith("--") else ""
            hint = "; name a file with --file" if not hint and "." in text[-5:-2] else hint
            raise InputError(f"{text!r:.60} is not a number{hint}")
        kind, scale, offset = UNITS[numeral.unit] if numeral.unit else (role, 1.0, 0.0)
        if kind != role:
            takes = "temperatures" if role == "t" else "resistances; add --to-ohms for temperatures"
            raise InputError(f"{text!r} has the wrong unit: this converts {takes}")
        if standard_ohm:
            if numeral.unit:
                raise InputError(f"{text!r} is no ratio; leave out its unit or --standard-resistor")
            values.append(numeral.value * standard_ohm)
            continue
        most = 6 * thermometer.r_tpw_ohm if role == "r" else 2000
        if numeral.doubtful and numeral.mark == "," and abs(numeral.value) * 1e3 <= most:
            raise InputError(f"{text} is ambiguous; write it with a decimal point, or with none")
        values.append(numeral.value * scale + offset)
    return np.array(values)


def file_values(
    path: Path,
    role: Role,
    thermometer: Converter,
    sheet: str | None,
    column: str | None,
    standard_ohm: float | None,
) -> tuple[np.ndarray, Kept]:
    needs: list[list[Role]] = [["t"] if role == "t" else ["r", "w"]]
    choices = {role: Choice("--column", column)}
    table = read_table(path, needs, sheet=sheet, choices=choices, unheaded=True)
    table = replace(table, most_ohm=6 * thermometer.r_tpw_ohm)
    if table.is_bare():
        table = table.assuming([role])
    if role == "r":
        # The calibration may be the reference's, so its column stays in the choice.
        table = settle_ratios(without_foreign(table, references=False), standard_ohm)
    ratios = role == "r" and table.gives_ratios()
    index = table.column("w" if ratios else role, "--column") or 0
    if role == "r":
        check_reading(table, index, "--column")
    else:
        check_temperature(table, "--column")
    tell_unconverted(table, index)
    thermometer.warnings.extend(table.warnings)
    values = table.array(index) * (thermometer.r_tpw_ohm if ratios else 1.0)
    converted = (thermometer.curve.temperature if role == "r" else thermometer.curve.resistance)(
        values
    )
    for row in np.flatnonzero(np.isnan(converted))[:1]:
        raise table.error(int(row), index, _beyond(values[row], role, thermometer))
    return values, _others(table, None if ratios or standard_ohm else index)


def _others(table: Table, converted: int | None) -> Kept:
    kept: Kept = {}
    texts = {i: heading.text for i, heading in enumerate(table.headings) if i != converted}
    for column in [*texts, *table.unheaded]:
        name = texts.get(column) or f"column {column + 1}"
        while name in kept or name in _OWN_KEYS:
            name += " (input)"
        kept[name] = [as_text(cell) for cell in table.unheaded.get(column) or table.cells(column)]
    return kept


def convert(values: np.ndarray, role: Role, thermometer: Converter) -> Columns:
    curve = thermometer.curve
    t, r = (
        (curve.temperature(values), values) if role == "r" else (values, curve.resistance(values))
    )
    for row in np.flatnonzero(np.isnan(t + r))[:1]:
        raise InputError(_beyond(values[row], role, thermometer))
    return ({"r_ohm": r, "t_C": t} if role == "r" else {"t_C": t, "r_ohm": r}) | _doubts(
        t, thermometer
    )


def tabulate(thermometer: Converter, low: float | None, high: float | None, step: float) -> Columns:
    curve = thermometer.curve
    if not 1e-6 <= step <= 2000:
        raise InputError(f"--step is {step:g}; it should be a positive number of kelvins")
    # Unless the ends are given, the rows fall on round temperatures inside the range.
    if low is None:
        low = math.ceil((curve.range_c[0] - _EDGE_K) / step) * step
    if high is None:
        high = curve.range_c[1] + min(_EDGE_K, step / 2)
    if not its90.DOMAIN_C[0] <= low <= high <= its90.DOMAIN_C[1]:
        raise InputError(
            f"the table would run from {low:g} °C to {high:g} °C; --from must be below --to, and "
            f"both within {its90.DOMAIN_C[0]:g} °C to {its90.DOMAIN_C[1]:g} °C"
        )
    count = math.floor((high - low) / step + 1e-6) + 1
    if count > MAX_TABLE_ROWS:
        raise InputError(f"that is {count:,} rows, over {MAX_TABLE_ROWS:,}; use a larger --step")
    t = np.round(low + step * np.arange(count), 9) + 0.0
    columns = convert(t, "t", thermometer)
    r_tpw = thermometer.r_tpw_ohm
    ratios = {"Wr": its90.wr(t), "W": columns["r_ohm"] / r_tpw, "dW_dt": curve.slope(t) / r_tpw}
    return {"t_C": t} | ratios | columns


def _doubts(t: np.ndarray, thermometer: Converter) -> Columns:
    low, high = thermometer.curve.range_c
    outside = (t < low - _EDGE_K) | (t > high + _EDGE_K)
    if count := int(outside.sum()):
        thermometer.warnings.append(
            f"{count} of {t.size} values {'is' if count == 1 else 'are'} extrapolated, beyond the "
            f"calibration's range of {low:g} °C to {high:g} °C."
        )
    if thermometer.uncertainty is None:
        return {"extrapolated": outside}
    expanded = thermometer.uncertainty.U(t, thermometer.ice_bath_k)
    return {"U_K": np.where(outside, np.nan, expanded), "extrapolated": outside}


def _beyond(value: float, role: Role, thermometer: Converter) -> str:
    if role == "t":
        return f"this curve has no resistance at {value:g} °C; check the value and its unit"
    return (
        f"no temperature gives {value:g} Ω on a thermometer of {thermometer.r_tpw_ohm:.5g} Ω; "
        f"check the value and its unit, and {thermometer.advice}"
    )
