"""The steps of procedures, when each is due, and when the operator is needed."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from daq.runs.create import Prepared
from daq.runs.earlier_runs import with_pace
from procedures.methods.savings import saved_by_auto_s, savings
from procedures.plan.estimate import estimate
from procedures.plan.moves import instruction
from procedures.stamps import iso


def timetable(
    prepared: Sequence[Prepared], start_utc: float, simulated: bool = False
) -> dict[str, Any]:
    procedures, elapsed_s, optional_s = [], 0.0, 0.0
    for each in prepared:
        plan = with_pace(each.plan, Path(each.loaded.copy["bench_path"]), simulated)
        steps = []
        for step, cost in zip(plan.steps, estimate(plan), strict=True):
            steps.append(
                {
                    "title": step.title,
                    "starts_s": round(elapsed_s),
                    "duration_s": round(cost.seconds),
                    "person": cost.person,
                    "calls": [
                        {"at_s": round(elapsed_s + after_s), "text": text}
                        for after_s, text in cost.calls.items()
                    ],
                    "only_if_needed": cost.optional,
                }
            )
            elapsed_s += cost.expected_s
            optional_s += cost.seconds - cost.expected_s
        placed = {name: place for name, place in each.plan.start.items() if place}
        saved_s = saved_by_auto_s(plan)
        procedures.append(
            {
                "name": each.name,
                "before": instruction(each.plan.job.bench, placed) or None,
                "steps": steps,
                "warnings": each.cautions(datetime.fromtimestamp(start_utc).date()),
                "earlier_runs": plan.pace.runs,
                "saved_by_auto_s": None if saved_s is None else round(saved_s),
                "savings": [
                    {"settings": one.settings, "saves_s": round(one.seconds), "note": one.note}
                    for one in savings(plan)
                ],
            }
        )
    return {
        "start_utc": iso(start_utc),
        "finish_utc": iso(start_utc + elapsed_s),
        "duration_s": round(elapsed_s),
        "with_every_cycle_s": round(elapsed_s + optional_s),
        "procedures": procedures,
    }
