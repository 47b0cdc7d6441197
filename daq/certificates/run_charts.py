"""The graphs of a run report, from one pass over the journal's readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from daq.certificates.charts import Point, Series, chart
from daq.certificates.document import Block, note, rich, side_by_side
from daq.certificates.wording import Wording
from daq.storage.journal import Journal
from daq.storage.thinning import Thinned
from procedures.events import Event, Measurement, Planned, Stable, Started, StepBegun
from procedures.readings import Row

_OVERVIEW_SLICES = 450
_WINDOW_SLICES = 40
_ALL_WINDOWS_SLICES = 500
"""Shared out where there are many windows: typesetting costs some 5 kB for each vertex."""
_MOST_LABELS = 12
_COLOURS = 6
"""In the template's palette."""
_WINDOW_S = 300.0
_GAP_S = 240.0


@dataclass
class Rejection:
    """Readings of one thermometer that were rejected one after another, for one reason."""

    first: Row
    last_id: int
    count: int = 1


@dataclass
class Window:
    """A settling window, and the samples that followed it in the same step."""

    stable: Stable
    step: int
    start_s: float
    end_s: float
    traces: dict[str, Thinned] = field(default_factory=dict)


@dataclass
class Survey:
    count: int = 0
    traces: dict[str, Thinned] = field(default_factory=dict)
    sources: set[str] = field(default_factory=set)
    sampled: list[Point] = field(default_factory=list)
    """When each accepted measurement began and ended."""
    windows: list[Window] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)


def survey(journal: Journal, events: Sequence[Event]) -> Survey:
    last = journal.last_row()
    measured = [event for event in events if isinstance(event, Measurement)]
    found = Survey(windows=_windows(events))
    for event in measured:
        first = next(journal.rows(event.first, event.first), None)
        found.sampled += [(first.t_s, event.at.t_s)] if first else []
    outliers = {row for event in measured for row in event.outliers}
    origin_s = _origin_s(events)
    slice_s = max(last.t_s - origin_s if last else 0.0, 1.0) / _OVERVIEW_SLICES
    slices = min(_WINDOW_SLICES, max(10, _ALL_WINDOWS_SLICES // max(1, len(found.windows))))
    waiting, streaks = found.windows[::-1], dict[str, Rejection]()
    fields = ("id", "t_s", "step", "name", "purpose", "t_c", "rejected")
    for number, t_s, step, name, purpose, t_c, rejected in journal.columns(*fields):
        found.count += 1
        if rejected or number in outliers:
            streak = streaks.get(name)
            if streak and streak.first.rejected == rejected:
                streak.count, streak.last_id = streak.count + 1, number
            else:
                streaks[name] = Rejection(next(journal.rows(number, number)), number)
                found.rejections.append(streaks[name])
        elif streaks:
            streaks.pop(name, None)
        if rejected or t_c is None:
            continue
        if name not in found.traces:
            found.traces[name] = Thinned(slice_s)
            found.sources |= {name} if purpose == "source" else set()
        found.traces[name].add(t_s, t_c)
        while waiting and (t_s > waiting[-1].end_s or (step or 0) > waiting[-1].step):
            waiting.pop()
        if waiting and t_s >= waiting[-1].start_s and purpose != "source":
            window = waiting[-1]
            if step != window.step:
                continue
            if name not in window.traces:
                window.traces[name] = Thinned((window.end_s - window.start_s) / slices)
            window.traces[name].add(t_s, t_c)
    return found


def overview(say: Wording, found: Survey, events: Sequence[Event]) -> Block | None:
    if not found.traces:
        return None
    origin_s, colours = _origin_s(events), _colours(found, events)
    labels = {name: name[:40] for name in found.traces}
    if alike := _alike(found, events):
        labels = {name: label for name, label in labels.items() if name not in alike}
        labels[alike[0]] = say.text("summary.probes", count=str(len(alike)))

    def hours(t_s: float) -> float:
        return (t_s - origin_s) / 3600

    series = [
        Series(
            [(hours(t_s), t_c) for t_s, t_c in stretch],
            "dots" if len(stretch) == 1 else "dashed" if name in found.sources else "line",
            labels.get(name, "") if position == 0 and len(labels) <= _MOST_LABELS else "",
            colours[name],
        )
        for name, trace in found.traces.items()
        for position, stretch in enumerate(trace.stretches(_GAP_S))
    ]
    return chart(
        series,
        (say("run.hours"), rich("*t* / °C")),
        say.number,
        caption=say("run.chart"),
        height_mm=75,
        marks=[
            (hours(e.at.t_s), str((e.at.step or 0) + 1)) for e in events if isinstance(e, StepBegun)
        ],
        shaded=[(hours(start), hours(end)) for start, end in found.sampled],
    )


def windows(say: Wording, found: Survey, events: Sequence[Event]) -> list[Block | None]:
    titles = {event.at.step: event.title for event in events if isinstance(event, StepBegun)}
    colours, charts = _colours(found, events), []
    for window in found.windows:
        stable_s, step, series = window.stable.at.t_s, window.step, []
        judged = window.stable.reasons or window.traces
        for name, trace in window.traces.items():
            points = trace.points()
            mean = sum(t_c for _, t_c in points) / len(points)
            about = [((t_s - stable_s) / 60, 1e3 * (t_c - mean)) for t_s, t_c in points]
            series += [Series(about, colour=colours[name])] if name in judged else []
        shaded = [
            ((start - stable_s) / 60, (end - stable_s) / 60)
            for start, end in found.sampled
            if stable_s <= end <= window.end_s
        ]
        caption = say("run.window", step=str(step + 1), title=titles.get(step, ""))
        axes = (say("run.minutes"), rich("Δ*t* / mK"))
        if series:
            charts.append(
                chart(series, axes, say.number, caption=caption, height_mm=27, shaded=shaded)
            )
    return [note(say("run.settling-text")), side_by_side(charts)] if charts else []


def _windows(events: Sequence[Event]) -> list[Window]:
    span_s, found = _WINDOW_S, list[Window]()
    for event in events:
        if isinstance(event, Planned):
            span_s = event.limits.window_s
        elif isinstance(event, Stable):
            found.append(Window(event, event.at.step or 0, event.at.t_s - span_s, event.at.t_s))
        elif isinstance(event, Measurement) and found and found[-1].step == event.at.step:
            found[-1].end_s = event.at.t_s
    return found


def _origin_s(events: Sequence[Event]) -> float:
    return next((event.at.t_s for event in events if isinstance(event, Started)), 0.0)


def _alike(found: Survey, events: Sequence[Event]) -> list[str]:
    """The probes, where they are too many for a colour each. They then share one."""
    roles = next((event.thermometers for event in events if isinstance(event, Planned)), {})
    probes = [name for name in found.traces if roles.get(name) == "probe"]
    return probes if len(found.traces.keys() - found.sources) > _COLOURS else []


def _colours(found: Survey, events: Sequence[Event]) -> dict[str, int]:
    alike = _alike(found, events)
    named = [name for name in found.traces if name not in found.sources and name not in alike]
    colours = dict.fromkeys(found.sources, -2) | dict.fromkeys(alike, len(named))
    return colours | {name: at for at, name in enumerate(named)}
