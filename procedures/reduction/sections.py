"""Parts of the results that a run and a table share."""

from collections.abc import Sequence

from procedures.reduction.format import COMPONENTS, Draft, ProbeResults
from thermometry.calibration import Calibration, Its90
from thermometry.its90 import TPW_C
from thermometry.remarks import Remark


def blank_probe(serial: str, digest: str) -> ProbeResults:
    return {
        "serial": serial,
        "status": "incomplete",
        "reason": None,
        "file_stem": None,
        "readout": None,
        "channel": None,
        "current_A": None,
        "second_current_A": None,
        "digest": digest,
        "points": [],
        "omitted": [],
        "water": {
            "readings": [],
            "received_ohm": None,
            "before_ohm": None,
            "final_ohm": None,
            "change_K": None,
        },
        "calibration": None,
        "calibration_zero_power": None,
        "fit_budget": [],
        "tolerance": None,
        "quality": None,
        "warnings": [],
        "remarks": [],
        "draft": [],
    }


def warn(probe: ProbeResults, warnings: Sequence[str]) -> None:
    for warning in dict.fromkeys(warnings):
        probe["warnings"].append(str(warning))
        if isinstance(warning, Remark):
            probe["remarks"].append({"code": warning.code, "values": dict(warning.values)})


def incomplete_budget(missing: Sequence[str]) -> list[Draft]:
    if not missing:
        return []
    message = f"The uncertainty budget is incomplete. Not evaluated: {titles(missing)}."
    return [{"code": "incomplete-budget", "items": list(missing), "message": message}]


def titles(names: Sequence[str]) -> str:
    return ", ".join(COMPONENTS[name][0].lower() + COMPONENTS[name][1:] for name in names)


def r_tpw_of(curve: Calibration) -> float:
    return curve.r_tpw_ohm if isinstance(curve, Its90) else curve.resistance(TPW_C)
