"""The true curve of a simulated probe."""

from random import Random
from typing import Any

from sim_instruments.specs import ThermometerSpec
from thermometry import standard_curve

# With this a, the ITS-90 deviation function follows IEC 60751 to within 0.1 K.
_INDUSTRIAL_A = -0.02018


def hidden_calibration(spec: ThermometerSpec, draw: Random) -> dict[str, Any]:
    """Industrial probes come out inside class B, and most of them inside class A."""
    size, first, second, third, fourth = (draw.uniform(-1, 1) for _ in range(5))
    if spec.kind == "industrial" and spec.model == "cvd":
        standard = standard_curve(spec.standard)
        return {
            "model": "cvd",
            "r0_ohm": spec.nominal_ohm * (1 + 5e-4 * size),
            "coefficients": {
                "A": standard.a * (1 + 1.2e-3 * first),
                "B": standard.b * (1 + 4e-3 * second),
                "C": standard.c * (1 + 0.02 * third),
            },
        }
    if spec.kind == "sprt":
        r_tpw_ohm = spec.nominal_ohm * (1 + 4e-3 * size)
        a, b = -1.5e-4 + 1e-4 * first, 1.5e-5 * second
    else:
        r_tpw_ohm = spec.nominal_ohm * (1.000039 + 5e-4 * size)
        a, b = _INDUSTRIAL_A + 1.2e-3 * first, 1e-4 * second
    wanted = set(spec.subranges)
    # Only the terms that every wanted sub-range has, so that a perfect run recovers the curve.
    if wanted & {10, 11}:
        b = 0.0
    c = 2e-6 * third if wanted & {6, 7} and not wanted & {5, 8, 9, 10, 11} else 0.0
    d = 2e-5 * fourth if 6 in wanted else 0.0
    low = {"a4": a, "b4": b}
    if wanted & {1, 2, 3}:
        low = {"a1": a, "b1": b, **{f"c{n}": 0.0 for n in range(1, 6)}}
    high = {"a6": a, "b6": b, "c6": c, "d": d}
    return {"model": "its90", "r_tpw_ohm": r_tpw_ohm, "coefficients": {**low, **high}}
