"""The faults that can be injected, by name."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from random import Random
from typing import NamedTuple, Protocol

from sim_instruments import mangling
from sim_instruments.blocks import Block
from sim_instruments.cells import SUBSTANCES, WATER
from sim_instruments.clock import Clock, VirtualClock
from sim_instruments.ports import Mangle, Port
from sim_instruments.sources import Source
from sim_instruments.specs import AMBIENT_C, InstrumentSpec, LabSpec, SpecError, dice
from sim_instruments.thermometers import SimulatedThermometer
from sim_instruments.twins.base import SourceTwin, Stranger, Twin


class Exposed(Protocol):
    """The parts of a laboratory that a fault can reach."""

    spec: LabSpec
    seed: int
    clock: Clock
    origin: float
    speed: float
    ports: dict[str, Port]
    blocks: dict[str, Block]
    sources: dict[str, Source]
    thermometers: dict[str, SimulatedThermometer]
    inputs: dict[str, tuple[str, int]]
    wiring: dict[tuple[str, int], SimulatedThermometer]
    stranded: dict[str, str | None]

    def move(self, thermometer: str, source: str | None) -> None: ...

    def inject(self, fault: "Fault") -> None: ...

    def build_twin(self, instrument: InstrumentSpec) -> Twin: ...


_SHALLOW = "It misses 1 % of the difference between a block and the room."


class Aim(StrEnum):
    """What a fault strikes."""

    LINK = "instrument"
    HEAT = "driven source"
    PROBE = "probe"
    REFERENCE = "reference"
    THERMOMETER = "thermometer"
    PAIR = "probe beside a reference"
    CELL = "cell"
    FREEZING_CELL = "freezing cell"
    CLOCK = "clock"


class NoTarget(SpecError):
    """The laboratory holds nothing that a fault could strike."""

    def __init__(self, fault: str, aim: Aim) -> None:
        super().__init__(f"{fault} needs a {aim}, and this run has none")
        self.aim = aim


Cure = Callable[[], None] | None
Strike = Callable[[Exposed, "Fault", Random], Cure]


@dataclass(frozen=True)
class Fault:
    name: str
    at_s: float = 0.0
    target: str | None = None
    """An instrument, source or thermometer. None leaves the choice to the seed."""
    duration_s: float | None = None
    """Of a silence, a disconnection, an outage or a loose lead. None leaves it to the seed."""


@dataclass(frozen=True, kw_only=True)
class Sequel(Fault):
    """A later change in a fault that comes and goes."""

    change: Callable[[], object]


class Kind(NamedTuple):
    aims_at: Aim
    help: str
    strike: Strike
    from_the_start: bool = False
    """A mistake in setting up, which is there from the start unless a time is given."""
    at_random: bool = True
    """Whether "random" may draw it."""


def targets(name: str, spec: LabSpec) -> list[str]:
    linked = [one.name for one in spec.instruments if one.driver != "manual"]
    references = [one.name for one in spec.thermometers if one.calibration]
    probes = [one.name for one in spec.thermometers if not one.calibration]
    cells = [one for one in spec.sources if one.point and one.point not in WATER]
    controllers = [one.instrument for one in spec.sources if one.instrument]
    choices = {
        Aim.LINK: linked,
        Aim.HEAT: controllers,
        Aim.PROBE: probes,
        Aim.REFERENCE: references,
        Aim.THERMOMETER: probes + references,
        Aim.PAIR: probes if references else [],
        Aim.CELL: [one.name for one in cells],
        Aim.FREEZING_CELL: [one.name for one in cells if one.point != "Ga"],
        Aim.CLOCK: ["clock"],
    }
    return sorted(set(choices[FAULTS[name].aims_at]))


def aimed(fault: Fault, spec: LabSpec, seed: int) -> Fault:
    """The fault with its target checked, or chosen."""
    if fault.name not in FAULTS:
        raise SpecError(f"there is no fault {fault.name!r:.60}; there are {', '.join(FAULTS)}")
    choices, aim = targets(fault.name, spec), FAULTS[fault.name].aims_at
    if not choices:
        raise NoTarget(fault.name, aim)
    if fault.target is None:
        return replace(fault, target=dice(seed, "aim", fault.name, fault.at_s).choice(choices))
    # Sources that share one furnace share its instrument, which has the name of the first.
    shared = {one.name: one.instrument for one in spec.sources}.get(fault.target)
    for target in (fault.target, shared):
        if target in choices:
            return replace(fault, target=target)
    raise SpecError(f"{fault.name} cannot strike {fault.target!r:.60}, only {', '.join(choices)}")


def prepare(lab: Exposed, fault: Fault) -> None:
    """The calendar is read without asking the laboratory, so it must know of a jump ahead."""
    if fault.name == "clock-jump":
        if not isinstance(lab.clock, VirtualClock):
            raise SpecError("clock-jump needs the virtual clock of `prtcal run --simulate`")
        by_s = dice(lab.seed, "jump", fault.at_s).choice((-86_400, -3600, -90, 90, 3600, 86_400))
        lab.clock.jumps.append((fault.at_s + lab.origin, by_s))


def strike(lab: Exposed, fault: Fault) -> Cure:
    if isinstance(fault, Sequel):
        fault.change()
        return None
    draw = dice(lab.seed, "fault", fault.name, fault.target, fault.at_s)
    return FAULTS[fault.name].strike(lab, fault, draw)


def _reply(make: Callable[[Random, float], Mangle]) -> Strike:
    def strike(lab: Exposed, fault: Fault, draw: Random) -> Cure:
        port = lab.ports[fault.target or ""]
        # The host's timeout runs on the wall clock, however fast the laboratory does.
        port.mangles.append(make(draw, port.spec.timeout_s * lab.speed))
        return port.mangles.clear

    return strike


def _lasting(fault: Fault, draw: Random) -> float:
    return draw.uniform(10, 120) if fault.duration_s is None else fault.duration_s


def _silence(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    port = lab.ports[fault.target or ""]
    seconds = math.inf if fault.name == "dead" else _lasting(fault, draw)
    port.silent_until = max(port.silent_until, fault.at_s + seconds)
    port.in_flight.clear()
    return lambda: setattr(port, "silent_until", -math.inf)


def _disconnect(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    port = lab.ports[fault.target or ""]
    port.unplug(_lasting(fault, draw))
    return port.replug


def _restart(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    port = lab.ports[fault.target or ""]
    if "SOCKET" in port.spec.address.upper():
        port.unplug(0.0)
    port.twin.power_up()
    seconds = draw.uniform(2, 15) if fault.duration_s is None else fault.duration_s
    _silence(lab, replace(fault, duration_s=seconds), draw)

    def cure() -> None:
        port.silent_until = -math.inf
        port.twin.attend()

    return cure


def _after(lab: Exposed, fault: Fault, seconds: float, change: Callable[[], object]) -> None:
    lab.inject(Sequel(fault.name, seconds, fault.target, change=change))


def _for_hours(*strikes: Strike) -> Strike:
    def strike(lab: Exposed, fault: Fault, draw: Random) -> Cure:
        seconds = fault.duration_s or 360 * 60 ** draw.random()
        return draw.choice(strikes)(lab, replace(fault, duration_s=seconds), draw)

    return strike


def _loose_lead(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    probe = lab.thermometers[fault.target or ""]

    def change(circuit: str) -> None:
        probe.temperature()
        probe.circuit = circuit

    at_s = 0.0
    for _ in range(1 if fault.duration_s else draw.randint(1, 4)):
        _after(lab, fault, at_s, lambda: change("open"))
        at_s += fault.duration_s or 5 * 360 ** draw.random()
        _after(lab, fault, at_s, lambda: change("good"))
        at_s += 10 * 180 ** draw.random()
    return lambda: change("good")


def _passing_stall(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    block = lab.blocks[fault.target or ""]
    block.adjust(heater="stalled")
    seconds = fault.duration_s or draw.uniform(300, 1800)
    _after(lab, fault, seconds, lambda: block.adjust(heater="good"))
    return lambda: block.adjust(heater="good")


def _levels_off(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    block = lab.blocks[fault.target or ""]
    whole, at_c = (-math.inf, math.inf), block.setpoint_c
    block.adjust(span_c=(-math.inf, at_c - 1.5) if at_c > AMBIENT_C else (at_c + 1.5, math.inf))
    if fault.duration_s:
        _after(lab, fault, fault.duration_s, lambda: block.adjust(span_c=whole))
    return lambda: block.adjust(span_c=whole)


def _wrong_instrument(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    port = lab.ports[fault.target or ""]
    right = port.twin
    other = replace(port.spec, name=f"not {port.spec.name}", serial_number=None)
    port.unplug(fault.duration_s or 0.0)
    same_model = right.TELLS_SERIAL and draw.random() < 0.5
    port.twin = lab.build_twin(other) if same_model else Stranger(other, right.around)

    def cure() -> None:
        port.twin = right
        port.unplug(0.0)

    return cure


def _controller(lab: Exposed, fault: Fault) -> SourceTwin | None:
    twin = lab.ports[fault.target or ""].twin
    return twin if isinstance(twin, SourceTwin) else None


def _spike(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    if twin := _controller(lab, fault):
        twin.spikes += 1
    return None


def _fahrenheit(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    twin = _controller(lab, fault)
    if twin is None or "unit" not in twin.PANEL:
        return None
    before, twin.unit = twin.unit, "F"
    return lambda: setattr(twin, "unit", before)


def _block(**changes: object) -> Strike:
    def strike(lab: Exposed, fault: Fault, draw: Random) -> Cure:
        block = lab.blocks[fault.target or ""]
        block.adjust(**changes)
        return lambda: block.adjust(tripped=False, heater="good", hunting_k=0.0)

    return strike


def _panel_setpoint(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    block = lab.blocks[fault.target or ""]
    step_k = draw.choice((-1, 1)) * draw.choice((0.5, 2, 10))
    if not block.model.min_c <= block.setpoint_c + step_k <= block.model.max_c:
        step_k = -step_k
    block.adjust(setpoint_c=block.setpoint_c + step_k)
    return None


def _probe(attribute: str, value: object) -> Strike:
    def strike(lab: Exposed, fault: Fault, draw: Random) -> Cure:
        probe = lab.thermometers[fault.target or ""]
        before = getattr(probe, attribute)

        def change(to: object) -> None:
            probe.temperature()
            setattr(probe, attribute, to)

        change(value)
        return lambda: change(before)

    return strike


def _reference_out(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    name = fault.target or ""
    if name in lab.stranded:
        return None
    lab.stranded[name] = lab.thermometers[name].place
    lab.thermometers[name].move(None)
    return lambda: lab.move(name, lab.stranded.pop(name))


def _shifted_reference(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    reference = lab.thermometers[fault.target or ""]
    reference.shift_k += 0.6

    def cure() -> None:
        reference.shift_k -= 0.6

    return cure


def _swapped(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    reference = draw.choice(targets("reference-out", lab.spec))
    one, other = lab.inputs[fault.target or ""], lab.inputs[reference]

    def swap() -> None:
        lab.wiring[one], lab.wiring[other] = lab.wiring[other], lab.wiring[one]

    swap()
    return swap


def _bad_plateau(lab: Exposed, fault: Fault, draw: Random) -> Cure:
    source = lab.sources[fault.target or ""]
    source.advance(fault.at_s)
    cell = source.cell
    if cell is None:
        melts = source.spec.point == "Ga" or SUBSTANCES[source.spec.point or ""].t90_c < -100
        source.spoil(draw.uniform(0.5, 2) * (1 if melts else -1))
        return lambda: source.spoil(0.0)
    if fault.name == "no-nucleation":
        cell.can_nucleate = False
        return lambda: setattr(cell, "can_nucleate", True)
    cell.longest_plateau_s = draw.uniform(600, 1500) if not fault.duration_s else fault.duration_s
    return lambda: setattr(cell, "longest_plateau_s", math.inf)


FAULTS = {
    "late-reply": Kind(Aim.LINK, "One reply arrives after its timeout.", _reply(mangling.late)),
    "cut-head": Kind(Aim.LINK, "One reply loses its first characters.", _reply(mangling.cut_head)),
    "cut-tail": Kind(Aim.LINK, "One reply loses its last characters.", _reply(mangling.cut_tail)),
    "duplicate-reply": Kind(Aim.LINK, "One reply arrives twice.", _reply(mangling.duplicate)),
    "stale-reply": Kind(
        Aim.LINK, "An old reply arrives ahead of a new one.", _reply(mangling.stale)
    ),
    "garbled": Kind(Aim.LINK, "Characters of one reply are replaced.", _reply(mangling.garbled)),
    "changed-digit": Kind(
        Aim.LINK, "One digit changes, and the reply still parses.", _reply(mangling.changed_digit)
    ),
    "non-ascii": Kind(Aim.LINK, "One reply gains a byte above 127.", _reply(mangling.non_ascii)),
    "stray-terminator": Kind(
        Aim.LINK, "One reply is followed by an empty line.", _reply(mangling.stray_terminator)
    ),
    "silence": Kind(Aim.LINK, "It ignores everything for up to 2 min.", _silence),
    "dead": Kind(Aim.LINK, "It never answers again.", _silence),
    "disconnect": Kind(Aim.LINK, "Its adapter or socket is gone for up to 2 min.", _disconnect),
    "restart": Kind(Aim.LINK, "It restarts and forgets its settings.", _restart),
    "wrong-instrument": Kind(Aim.LINK, "Another instrument takes its port.", _wrong_instrument),
    "spike": Kind(Aim.HEAT, "Its display reads 1000 °C once.", _spike),
    "fahrenheit": Kind(Aim.HEAT, "It was left in °F, if it has that setting.", _fahrenheit, True),
    "cutout": Kind(Aim.HEAT, "Its cut-out trips.", _block(tripped=True)),
    "panel-setpoint": Kind(Aim.HEAT, "Someone changes its set point.", _panel_setpoint),
    "stalled-heater": Kind(Aim.HEAT, "It neither heats nor cools.", _block(heater="stalled")),
    "runaway-heater": Kind(
        Aim.HEAT, "It heats until switched off or cut out.", _block(heater="runaway")
    ),
    "never-settles": Kind(Aim.HEAT, "Its controller hunts by 0.2 K.", _block(hunting_k=0.15)),
    "open-probe": Kind(Aim.PROBE, "A lead breaks.", _probe("circuit", "open")),
    "short-probe": Kind(Aim.PROBE, "Its leads touch.", _probe("circuit", "short")),
    "unstable-probe": Kind(
        Aim.PROBE, "It shifts by 40 mK for each 100 K.", _probe("instability_k", 0.04), True
    ),
    "reference-out": Kind(Aim.REFERENCE, "It is left on the bench.", _reference_out, True),
    "swapped-channels": Kind(Aim.PAIR, "It and the reference swap channels.", _swapped, True),
    "no-nucleation": Kind(Aim.FREEZING_CELL, "Its freeze never starts.", _bad_plateau, True),
    "short-plateau": Kind(Aim.CELL, "Its plateau ends within 25 min.", _bad_plateau, True),
    "clock-jump": Kind(Aim.CLOCK, "The PC's clock is set, by up to a day.", lambda *_: None),
    "outage": Kind(
        Aim.LINK,
        "It is silent or unplugged for 6 min to 6 h.",
        _for_hours(_silence, _disconnect),
        at_random=False,
    ),
    "power-loss": Kind(
        Aim.LINK,
        "It restarts, and is silent for 6 min to 6 h.",
        _for_hours(_restart),
        at_random=False,
    ),
    "loose-lead": Kind(
        Aim.THERMOMETER,
        "A lead opens up to four times, for 5 s to 30 min.",
        _loose_lead,
        at_random=False,
    ),
    "passing-stall": Kind(
        Aim.HEAT, "It neither heats nor cools for 5 to 30 min.", _passing_stall, at_random=False
    ),
    "levels-off": Kind(
        Aim.HEAT,
        "It stops 1.5 K short of the set point that it has then, and gets no further.",
        _levels_off,
        at_random=False,
    ),
    "shallow-probe": Kind(Aim.PROBE, _SHALLOW, _probe("shortfall", 0.01), True, False),
    "shallow-reference": Kind(Aim.REFERENCE, _SHALLOW, _probe("shortfall", 0.01), True, False),
    "shifted-reference": Kind(
        Aim.REFERENCE, "It reads 0.6 K high at 0 °C.", _shifted_reference, True, False
    ),
}
