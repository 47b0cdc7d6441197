"""Which thermometers a person must raise, lower or put in another well, and how to say so."""

from collections.abc import Mapping

from procedures.events import Prompt, Seat
from procedures.plan.moves import heat_warnings
from procedures.plan.setup import Setup
from procedures.plan.sources import listed
from procedures.reduction.seats import Seated
from procedures.settings import Bench

_MARGIN_K = 2.0
"""For what a display and an uncalibrated sensor may both miss."""


def handling_c(setup: Setup, names: tuple[str, ...]) -> float:
    """The hottest that a source may be set to while a person handles these in it."""
    return min(setup.thermometers[name].withdrawal_c for name in names) - _MARGIN_K


def seat_prompt(
    bench: Bench, source: str, now: Seated, wanted: Seated, t_c: float
) -> Prompt | None:
    """None where all is as it should be."""
    seats = {name: seat for name, seat in wanted.seats.items() if not _is(now.seats, name, seat)}
    rods = None if wanted.rods == now.rods else wanted.rods
    if not seats and rods is None:
        return None
    sentences = [_sentence(name, now.seats.get(name), seat) for name, seat in seats.items()]
    taken = {
        seat.well
        for name, seat in now.seats.items()
        if name in seats and seat.well != seats[name].well
    }
    if len(seats) > 1 and taken & {seat.well for seat in seats.values()} - {None}:
        sentences.insert(0, f"Lift out {listed(list(seats))}.")
    if rods:
        sentences.append(f"Fill {rods} of the other wells with metal rods or spare thermometers.")
    elif rods == 0:
        out = f"Take out the {now.rods} rods or spare thermometers."
        sentences.append(out if now.rods else "Leave the others empty.")
    elif now.rods and seats:
        sentences.append("If a rod is in the way, put it in the well that comes free.")
    if not seats:
        sentences.append(f"Do not touch {listed(list(wanted.seats))}.")
    text = " ".join([*heat_warnings(bench, {source: t_c}), f"In {source}:", *sentences])
    return Prompt("seat", text, source=source, seats=seats, rods=rods)


def _is(seats: Mapping[str, Seat], name: str, wanted: Seat) -> bool:
    seat = seats.get(name)
    return bool(seat and seat.height_m == wanted.height_m and wanted.well in (None, seat.well))


def _sentence(name: str, now: Seat | None, seat: Seat) -> str:
    well = f"well {seat.well}" if seat.well else "its well"
    if not seat.height_m:
        return f"Put {name} at the bottom of {well}."
    raised = now and now.height_m < seat.height_m and seat.well in (None, now.well)
    height = f"{seat.height_m * 1e3:g} mm above the bottom of {well}"
    return f"{'Raise' if raised else 'Bring'} the tip of {name} to {height}, and clamp it."
