"""From the keys of a calibration file to a curve, refusing whatever looks mistyped."""

import difflib
import numbers
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from thermometry import its90
from thermometry.calibration import Calibration, Cvd, Its90
from thermometry.errors import CalibrationError, suggest
from thermometry.subranges import SUBRANGES, combine

FORMAT = 1
_KEYS = ("model", "r_tpw_ohm", "r0_ohm", "coefficients", "range_C", "points", "uncertainty")
_ITS90_NAMES = tuple(dict.fromkeys(name for s in SUBRANGES.values() for name in s.names))
_MODELS = {"its90": "its90", "cvd": "cvd", "callendarvandusen": "cvd"}
_RESISTANCES = dict.fromkeys(("rtpw", "rtp", "r001", "r27316"), "r_tpw_ohm") | {"r0": "r0_ohm"}
_COEFFICIENT = re.compile(r"[a-d][\W_]?\d*|alpha|delta|beta|[αδβ]", re.IGNORECASE)
_NEAR_K = 2.0
# Far wider than any platinum, and far narrower than a lost exponent or its lost sign.
_CVD_LIMITS = {
    "A": (3e-3, 5e-3),
    "B": (-5e-5, 5e-5),
    "C": (-1e-5, 1e-5),
    "alpha": (3e-3, 5e-3),
    "delta": (-100.0, 100.0),
    "beta": (-1e5, 1e5),
}
_POINT_LIMITS = {
    "t_C": its90.DOMAIN_C,
    "r_ohm": (1e-9, 1e7),
    "W": (1e-9, 10.0),
    "U_K": (0.0, 1e4),
    "residual_K": (-1e4, 1e4),
}


def from_dict(calibration: Mapping[str, Any]) -> Calibration:
    """The curve that a calibration file describes. Keys that are not the curve's are ignored.

    The coefficients of IEC 60751, and its table's value at -100 °C:

    >>> coefficients = {"A": 3.9083e-3, "B": -5.775e-7, "C": -4.183e-12}
    >>> curve = from_dict({"model": "cvd", "r0_ohm": 100.0, "coefficients": coefficients})
    >>> round(curve.resistance(-100.0), 2)
    60.26
    """
    if not isinstance(calibration, Mapping):
        raise CalibrationError(f"a calibration is a table of keys, not {calibration!r:.40}")
    version = calibration.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise CalibrationError(f"format {version} is newer than this prtcal reads; upgrade prtcal")
    calibration = canonical(calibration)
    for key in calibration:
        near = difflib.get_close_matches(str(key)[:40].lower(), [k.lower() for k in _KEYS], 1, 0.82)
        if key not in _KEYS and near:
            raise CalibrationError(f"unknown key {key!r:.40}; {suggest(key, _KEYS)}")
        plain = "ABCabc" if calibration.get("model") == "its90" else "ABC"
        if key in _ITS90_NAMES or key in tuple(plain):
            raise CalibrationError(f"{key} belongs under `coefficients`, with the others")
    model = calibration.get("model")
    if model not in ("its90", "cvd"):
        found = "is missing" if model is None else f"is {model!r:.40}"
        raise CalibrationError(
            f'model {found}; it should be "its90" or "cvd". The first line is model = "its90" if '
            'the certificate gives R(TPW), or model = "cvd" if it gives R0'
        )
    coefficients = calibration.get("coefficients")
    if not isinstance(coefficients, Mapping):
        example = "a8 and b8" if model == "its90" else "A, B and C"
        raise CalibrationError(f"coefficients should be a table of numbers, such as {example}")
    for key in coefficients:
        if key in _KEYS:
            raise CalibrationError(f"{key} is among the coefficients; move it above them")
    stated = _range(calibration.get("range_C"))
    if model == "its90":
        return Its90(_ohms(calibration, "r_tpw_ohm", "0.01"), _deviation(coefficients), stated)
    return replace(_cvd(_ohms(calibration, "r0_ohm", "0"), coefficients), stated_range_c=stated)


def canonical(calibration: Mapping[str, Any]) -> dict[str, Any]:
    """The same calibration, with the names of a certificate or a readout changed to ours."""
    given = dict(calibration)
    if isinstance(model := given.get("model"), str):
        given["model"] = _MODELS.get(_letters(model), model)
    inner = given.get("coefficients")
    coefficients = dict(inner) if isinstance(inner, Mapping) else {}
    for table in (given, coefficients):
        for name in list(table):
            if key := _RESISTANCES.get(_letters(str(name))):
                value = table.pop(name)
                if key in given:
                    raise CalibrationError(f"{name} and {key} are the same; give only one")
                given[key] = value
    if inner is None:
        # A small number under another name is a mistyped coefficient, and must not be ignored.
        loose = [
            name
            for name, value in given.items()
            if _COEFFICIENT.fullmatch(str(name))
            or name in _ITS90_NAMES
            or (isinstance(value, float) and 0 < abs(value) < 0.01 and name not in _KEYS)
        ]
        inner = coefficients = {name: given.pop(name) for name in loose}
        if not loose:
            return given
    if not isinstance(inner, Mapping):
        return given
    if given.get("model") == "its90":
        coefficients = _numbered(_recased(coefficients, (*_ITS90_NAMES, *"abc")), given)
    elif given.get("model") == "cvd":
        coefficients = _recased(coefficients, _CVD_LIMITS)
    return given | {"coefficients": coefficients}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name[:40].lower()))


def _recased(given: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    ours = {name.lower(): name for name in names} | {"α": "alpha", "δ": "delta", "β": "beta"}
    recased: dict[str, Any] = {}
    for name, value in given.items():
        key = ours.get(str(name).lower(), name)
        if key in recased:
            raise CalibrationError(f"coefficient {key} is given twice")
        recased[key] = value
    return recased


def _numbered(given: dict[str, Any], calibration: Mapping[str, Any]) -> dict[str, Any]:
    """Plain a, b, c and d, as those of the narrowest sub-range that has the terms and the range.

    Sub-ranges 6 to 11 share one equation, so the number changes no temperature.
    """
    if given.keys().isdisjoint("abc"):
        return given
    _require(given, "a")
    plain = [number(name, given.get(name, 0.0), -0.9, 0.9) for name in "abcd"]
    others = {name: value for name, value in given.items() if name not in tuple("abcd")}
    if numbered := [n for n in range(6, 12) if f"a{n}" in others]:
        raise CalibrationError(f"a and a{numbered[0]} are both for above 0 °C; give only one set")
    terms = max((i + 1 for i, value in enumerate(plain) if value), default=1)
    stated = _range(calibration.get("range_C"))
    if stated is None:
        # A readout shows a zero for each term that is not used.
        choices = [(10, 8, 7, 6)[terms - 1]]
    elif stated[0] < -_NEAR_K and not others:
        # Below 0 °C the equations differ, so the range must tell which is meant.
        low, high = stated
        choices = [4] if high < _NEAR_K and abs(low - SUBRANGES[4].low_c) < 15 else []
        if low > SUBRANGES[5].low_c - _NEAR_K and _NEAR_K < high < SUBRANGES[5].high_c + _NEAR_K:
            choices = [5]
    else:
        choices = [n for n in range(11, 5, -1) if stated[1] < SUBRANGES[n].high_c + _NEAR_K] or [6]
    for choice in choices:
        if len(names := SUBRANGES[choice].names) >= terms:
            return others | dict(zip(names, plain, strict=False))
    raise CalibrationError(
        "range_C goes below 0 °C, where coefficients need the number of their sub-range, such as "
        "a4 and b4 for -189.3442 °C to 0.01 °C; plain a, b, c and d are those above 0 °C"
    )


def stated_points(calibration: Mapping[str, Any]) -> list[dict[str, float]]:
    """The `points` of a calibration, each with t_C and at least one of r_ohm and W."""
    given = calibration.get("points") or []
    if not isinstance(given, list) or not all(isinstance(point, Mapping) for point in given):
        raise CalibrationError("points should be a list of tables, each with t_C and r_ohm or W")
    points = []
    for i, point in enumerate(given, 1):
        read = {
            key: number(f"points[{i}].{key}", point[key], *limits)
            for key, limits in _POINT_LIMITS.items()
            if point.get(key) is not None
        }
        if "t_C" not in read or read.keys().isdisjoint(("r_ohm", "W")):
            raise CalibrationError(f"points[{i}] needs t_C, and r_ohm or W")
        points.append(read)
    return points


def number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise CalibrationError(
            f"{name} should be a number, with a decimal point and no quotes, but is {value!r:.40}"
        )
    if not low <= value <= high:  # type: ignore[operator]
        raise CalibrationError(
            f"{name} is {value!s:.30}, outside {low:g} to {high:g}; check its exponent and unit"
        )
    return float(value)


def _ohms(calibration: Mapping[str, Any], key: str, at_c: str) -> float:
    if key not in calibration:
        other = "cvd" if "r0_ohm" in calibration else "its90" if "r_tpw_ohm" in calibration else ""
        raise CalibrationError(
            f"{key} is missing: this model needs the resistance at {at_c} °C"
            + f'. The resistance that is given belongs to model = "{other}"' * bool(other)
        )
    return number(key, calibration[key], 1e-3, 1e6)


def _range(given: object) -> tuple[float, float] | None:
    if given is None:
        return None
    if not isinstance(given, (list, tuple)) or len(given) != 2:
        raise CalibrationError(f"range_C should be [lowest, highest], but is {given!r:.40}")
    low, high = (number("range_C", end, *its90.DOMAIN_C) for end in given)
    if low >= high:
        raise CalibrationError(f"range_C should be [lowest, highest], but is [{low:g}, {high:g}]")
    return low, high


def _refuse_unknown(given: Mapping[str, Any], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise CalibrationError(f"unknown coefficient {name!r:.40}; {suggest(name, known)}")


def _require(given: Mapping[str, Any], names: Collection[str]) -> None:
    for name in names:
        if name not in given:
            raise CalibrationError(f"coefficient {name} is missing; write 0 if it is not used")


def _deviation(given: Mapping[str, Any]) -> dict[str, float]:
    _refuse_unknown(given, _ITS90_NAMES)
    chosen = combine(n for n in SUBRANGES if any(f"{letter}{n}" in given for letter in "ab"))
    names = [name for n in chosen for name in SUBRANGES[n].names]
    for name in given:
        if name not in names:
            hint = suggest(name, names) if names else "a and b are missing"
            raise CalibrationError(f"coefficient {name} is not of this sub-range; {hint}")
    _require(given, names)
    return {name: number(name, given[name], -0.9, 0.9) for name in names}


def _cvd(r0_ohm: float, given: Mapping[str, Any]) -> Cvd:
    _refuse_unknown(given, _CVD_LIMITS)
    values = {name: number(name, value, *_CVD_LIMITS[name]) for name, value in given.items()}
    if values.keys() <= {"A", "B", "C"}:
        _require(values, "AB")
        return Cvd(r0_ohm, values["A"], values["B"], values.get("C", 0.0))
    if not values.keys().isdisjoint("ABC"):
        raise CalibrationError("give either A, B and C or alpha, delta and beta, not both")
    _require(values, ("alpha", "delta"))
    if values.get("beta", 0.0) > 1 > values["delta"] > 0:
        raise CalibrationError("delta is about 1.5 and beta about 0.11; these look swapped")
    return Cvd.from_callendar(r0_ohm, **values)
