"""What happened in a run, in order: the steps, the events and the rejected readings."""

import itertools
import json
from collections.abc import Iterator, Sequence

from daq.certificates import run_charts
from daq.certificates.document import Block, Rich, note, notice, paragraph, table
from daq.certificates.issue import Issue
from daq.certificates.wording import Wording
from daq.storage.stored_events import stored
from daq.terminal.wording import Narrator
from procedures import events as kinds
from procedures.events import Event
from procedures.stamps import iso

MAX_LISTED = 1000
"""Of events, and of runs of rejected readings. The journal has the rest."""
_ROUTINE = (
    *(kinds.Planned, kinds.Scheduled, kinds.Started, kinds.Identified, kinds.Placed),
    *(kinds.StepBegun, kinds.StepDone, kinds.SetPoint, kinds.Parked, kinds.Prompt, kinds.Answered),
    *(kinds.Stable, kinds.PlateauStage, kinds.Measurement, kinds.Cycled, kinds.CyclingDone),
    *(kinds.Progressed, kinds.Ended, kinds.Reported),
)


def steps(say: Wording, every: Sequence[Event]) -> Block | None:
    rows: list[list[Rich]] = []
    begun: kinds.StepBegun | None = None
    own: list[Rich] = []
    for event in every:
        ends = isinstance(event, kinds.StepDone) and begun and event.at.step == begun.at.step
        if begun and (ends or isinstance(event, kinds.StepBegun | kinds.Ended)):
            own[3], begun = say.fixed((event.at.t_s - begun.at.t_s) / 60, 1), None
        if not isinstance(event, kinds.StepBegun | kinds.StepDone):
            continue
        row: list[Rich] = [str((event.at.step or 0) + 1), event.title, _time(event.at.utc), ""]
        if isinstance(event, kinds.StepBegun):
            begun, own = event, row
            rows.append(row)
        elif event.skipped and (ends or event.by):
            # A person can skip a step while another is under way.
            rows += [] if ends else [row]
            said = [event.title, " (", *say("run.skipped", reason=event.skipped), ")"]
            (own if ends else row)[1] = said
    return table(["", say("run.step"), say("run.time"), say("run.duration")], rows, "ntwn")


def unparked(say: Wording, every: Sequence[Event]) -> list[Block]:
    """For the first page, since a run can finish after hours of it."""
    names = dict.fromkeys(one.source for one in every if isinstance(one, kinds.ParkFailed))
    said = [say("run.unparked", source=name) for name in names]
    return [notice(say("run.events"), said)] if said else []


def events(say: Wording, every: Sequence[Event], issues: Sequence[Issue]) -> list[Block | None]:
    rows: list[list[Rich]] = []
    for (kind, text), group in itertools.groupby(_told(every), key=lambda told: told[1:]):
        (first, *_), *again = group
        times = [" ", *say("run.again", count=str(len(again) + 1))] if again else []
        rows.append([_time(first), kind, [text, *times]])
    head = [say("run.time"), say("run.event"), say("run.detail")]
    listed = table(head, rows[:MAX_LISTED], "wwt") or paragraph(say("run.no-events"))
    warnings = [f"{i.serial}: {warning}" for i in issues for warning in i.probe["warnings"]]
    warned = [notice(say("run.warnings"), warnings, alarm=False)] if warnings else []
    return [listed, _more(say, rows), *warned]


def _told(every: Sequence[Event]) -> Iterator[tuple[float, str, str]]:
    """The time, the kind and the words of each event that is not routine."""
    narrator, failed = Narrator(), set[str]()
    for event in every:
        line = narrator.line(event)
        match event:
            case kinds.ParkFailed():
                failed.add(event.source)
            case kinds.Parked() if event.source in failed:
                failed.remove(event.source)
            case kinds.StepDone() if event.by or event.owed:
                pass
            # A failure belongs here even when a resume went on to finish the run.
            case kinds.Ended() if event.state is not kinds.RunState.FINISHED:
                pass
            case _ if isinstance(event, _ROUTINE):
                continue
        yield event.at.utc, event.kind, (line[1] if line else _detail(event))[:1000]


def _detail(event: Event) -> str:
    parts = [
        value if key in ("message", "reason") else f"{key} {json.dumps(value, ensure_ascii=False)}"
        for key, value in stored(event).items()
        if value not in (None, "", ()) and value is not False
    ]
    return "; ".join(map(str, parts))


def rejected(say: Wording, rejections: Sequence[run_charts.Rejection]) -> list[Block | None]:
    rows: list[list[Rich]] = [
        [
            _time(one.first.utc),
            one.first.name,
            str(one.first.id) + (f"–{one.last_id}" if one.count > 1 else ""),
            str(one.count),
            f"{one.first.rejected or say.text('run.outlier'):.300}: {one.first.raw!r:.100}",
        ]
        for one in rejections[:MAX_LISTED]
    ]
    head = [say(f"run.{key}") for key in ("time", "name", "rows", "count", "reason")]
    return [table(head, rows, "wtwnT") or paragraph(say("run.no-rejected")), _more(say, rejections)]


def _more(say: Wording, listed: Sequence[object]) -> Block | None:
    beyond = len(listed) - MAX_LISTED
    return note(say("run.more", count=str(beyond))) if beyond > 0 else None


def _time(utc: float) -> str:
    return iso(utc).removesuffix("Z").replace("T", "\xa0")
