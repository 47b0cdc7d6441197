"""The loop over steps, and the one way out of it, which parks the sources."""

import contextlib
import traceback
from collections.abc import Callable
from dataclasses import dataclass

from procedures import events
from procedures.engine.bench.links import Links
from procedures.engine.bench.room import read_room
from procedures.engine.context import Context
from procedures.engine.interruptions import Again, Failure, NobodyCame, PauseAsked, Stopped
from procedures.engine.orders import fruitless, tried_again
from procedures.engine.pauses import Pauses
from procedures.engine.session import Session, Surroundings
from procedures.engine.steps import Load, planned_step, runnable
from procedures.events import RunState
from procedures.interfaces import Recorder, RecordError
from procedures.plan.build import Plan
from procedures.plan.estimate import estimate
from procedures.plan.sources import listed
from procedures.plan.steps import Step


@dataclass(frozen=True)
class Outcome:
    state: RunState
    reason: str
    parked: bool
    """False where a source could not be parked, and may still be heating."""


def execute(plan: Plan, surroundings: Surroundings, gap_s: float = 0.0) -> Outcome:
    """Start the run, or take it up again after `gap_s`. Once it has begun, it never raises."""
    session = Session(plan, surroundings)
    links = Links(session)
    context = Context.of(session, links)
    state = RunState.FAILED
    try:
        announce(plan, surroundings.recorder)
        _Loop(context, links).run(gap_s)
        state, reason = RunState.FINISHED, ""
    except (Failure, RecordError) as error:
        reason = str(error)
    except (Stopped, KeyboardInterrupt) as error:
        state, reason = RunState.STOPPED, str(error) or "interrupted"
    except Exception as error:
        reason = f"a fault in prtcal itself, please report it: {error!r}"
        with contextlib.suppress(RecordError):
            session.note(events.Faulted("prtcal", traceback.format_exc()))
    with surroundings.uninterrupted():
        parked = context.sources.park_at_exit()
        links.close()
        try:
            _remind(session)
            session.note(events.Ended(state, reason))
        except RecordError as error:
            state, reason = RunState.FAILED, reason or str(error)
    return Outcome(state, reason, parked)


def announce(plan: Plan, recorder: Recorder) -> None:
    """Journal the plan, once. From then on the run keeps to it."""
    if recorder.last_event(events.Planned):
        return
    stability = plan.job.procedure.stability
    planned = events.Planned(
        tuple(map(planned_step, map(runnable, plan.steps), estimate(plan))),
        {name: "probe" if t.is_probe else "reference" for name, t in plan.thermometers.items()},
        events.PlannedLimits(stability.window, stability.drift, stability.scatter),
    )
    recorder.event(None, planned)


class _Loop:
    def __init__(self, context: Context, links: Links) -> None:
        self._context, self._links = context, links
        self._session, self._sources = context.session, context.sources
        self._pauses = Pauses(
            context.session,
            context.sources,
            context.progress,
            context.operator,
            context.acquisition,
            context.heating,
            context.placing,
        )
        self._begun: int | None = None
        self._chores: list[Callable[[], None]] = []
        """What must be seen through before any step, however often it is interrupted."""

    def run(self, gap_s: float) -> None:
        session = self._session
        self._begin(gap_s)
        while True:
            session.pausable = session.redirected = False
            session.sitting_out = set(session.state.marked)
            try:
                if self._sources.awaited:
                    self._pauses.await_links()
                elif self._chores:
                    self._chores[0]()
                    del self._chores[0]
                elif awaited := session.ledger.awaited():
                    self._pauses.await_leads(awaited)
                elif (index := session.ledger.next_step()) is not None:
                    self._take(index)
                else:
                    self._cool_at_end()
                    if not session.redirected:
                        _require_a_result(session)
                        return
            except PauseAsked:
                self._chores.append(self._pauses.pause)
            except NobodyCame:
                self._chores = self._chores or [self._pauses.await_return]
            except Again:
                continue

    def _begin(self, gap_s: float) -> None:
        session, plan, state = self._session, self._session.plan, self._session.state
        handover, program = session.surroundings.handover, session.surroundings.program
        patient = session.surroundings.patient
        if session.recorder.last_event(events.Started):
            in_vain = session.ledger.next_step() is None and fruitless(session.ledger, plan.job)
            session.note(events.Resumed(program, handover.turn, gap_s))
            for out in list(state.retired.values()):
                if out.status == "dropped" and out.by is None:
                    session.note(events.Reinstated(out.serial, "the run was resumed"))
            ledger = session.ledger
            if in_vain:
                for each in sorted(ledger.given_up):
                    ledger.apply(session.recorder.event(each, tried_again(ledger, each)))
        else:
            patient |= self._await_start()
            session.note(events.Started(program, handover.turn))
        places = handover.places or state.places or plan.start
        if places != state.places:
            session.note(events.Placed(places))
        # Only a person can act on being told at once that an instrument is silent.
        self._links.connect_all(patient)
        if not session.recorder.last_event(events.RoomRead):
            read_room(session)
        # What an interrupted run left on stays on only if the next step takes control of it.
        index = session.ledger.next_step()
        ahead = () if index is None else plan.steps[index:]
        keep = set(plan.driven) - (state.heated - {step.source for step in ahead[:1]})
        self._chores.append(lambda: self._sources.park(keep))
        for source in state.setpoints:
            self._sources.note_fast_cooling(source)
        if handover.reload and ahead and not any(isinstance(step, Load) for step in ahead):
            self._chores.append(lambda: Load(title="").run(self._context))
        else:
            self._chores.append(self._pauses.confirm_places)

    def _await_start(self) -> bool:
        """Whether there was a time to wait for."""
        session = self._session
        start_utc = session.surroundings.start_utc
        if start_utc is None or (wait_s := start_utc - session.surroundings.host.clock.utc()) <= 0:
            return False
        due_s = session.now() + wait_s
        session.note(events.Scheduled(start_utc))
        # A dead link should show while someone is still there to mend it.
        self._links.connect_all(session.surroundings.patient)
        with contextlib.suppress(Again):
            self._sources.park()
        session.wait_until(due_s, lambda: None)
        return True

    def _take(self, index: int) -> None:
        session, ledger = self._session, self._session.ledger
        step, entered = runnable(session.plan.steps[index]), self._begun == index
        session.step, session.pausable = index, True
        taking = ledger.ready()[index]
        if not taking:
            skipped = None if session.state.measured_in(index) else _why_needless(session, step)
        else:
            if not entered:
                self._begun = index
                session.note(events.StepBegun(step.title))
                self._context.progress.begin_step()
            session.tick()
            skipped = step.run(self._context)
        owed = ledger.owed(index)
        second_try_due = step.any_order and index not in ledger.postponed
        if step.role is None or (skipped and not second_try_due):
            owed -= taking
        session.note(events.StepDone(step.title, skipped, tuple(sorted(owed))))
        self._begun = None
        if taking and session.state.measured_in(index):
            read_room(session)

    def _cool_at_end(self) -> None:
        """Whoever reads "finished" may pull the probes out."""
        session, sources = self._session, self._sources
        for name in list(sources.drives):
            if occupants := session.state.occupants(name):
                limit_c = min(session.plan.thermometers[each].withdrawal_c for each in occupants)
                if sources.poll(name) > limit_c > sources.allowed_c(name)[0] + 5:
                    self._context.heating.cool_below(name, limit_c)
        sources.park(keep=set(session.plan.driven) - session.state.heated)


def _require_a_result(session: Session) -> None:
    """A finished run cannot be taken up again, and this one has nothing to show."""
    if fruitless(session.ledger, session.plan.job):
        index, why = min(session.ledger.given_up.items())
        raise Failure(
            f"too many points were skipped for any probe to have a result (step {index + 1}: "
            f"{why}); mend the cause, and a resume takes them again"
        )


def _why_needless(session: Session, step: Step) -> str:
    ledger = session.ledger
    if owed := ledger.owed(session.step or 0):
        return f"{listed(sorted(owed))} cannot take it yet"
    if step.cycle and set(step.probes or ledger.serials) & set(ledger.probes):
        return "every probe is stable"
    return "no probe is left for it"


def _remind(session: Session) -> None:
    for name, t_c in session.state.by_hand.items():
        if t_c is not None:
            session.note(events.Warned(f"{name} was last set to {t_c:g} °C by hand; switch it off"))
