"""Correcting a certificate by adding to its journal. No reading ever changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from daq.certificates.issue import style_of
from daq.certificates.revisions import amend
from daq.errors import InputError
from daq.settings.loading import read_toml, validate
from daq.settings.probe_sheet import with_probes
from daq.storage.journal import Writer
from daq.storage.results import results_of
from daq.storage.stored_job import budgeted_tables, job_of
from procedures.events import Amended, Event
from procedures.reduction.format import Point, ProbeResults, Results
from procedures.settings import Bench, Job, Procedure
from procedures.settings.certificate import AMENDABLE_STYLE, Order
from procedures.settings.customers import OWN_KEYS, Customers
from procedures.settings.quantities import parse
from procedures.settings.table import Table, nearest

_DETAILS = {
    "certificate": AMENDABLE_STYLE,
    "laboratory": ("name", "address", "contact", "statement"),
    "references": ("certificate", "description"),
    "readouts": ("certificate", "description"),
    "resistors": ("certificate", "description", "serial_number"),
    "sources": ("certificate", "description", "cell_serial"),
    "probes": ("description", "maker", "model", "condition", "insulation"),
}
"""Beyond `order`, the keys that are only printed, and on which no number depends."""
MAX_REASON = 1000
_NOMINAL_K = 0.006


def correct(
    journal: Writer, pairs: Sequence[tuple[str, str]], reason: str, whose: str | None = None
) -> None:
    """All the keys and values make one revision. `whose` is a serial or a customer. The caller
    holds the run's lock, and writes the outputs afterwards."""
    results, job = amendable(journal, reason), job_of(journal)
    earlier = results["amendments"]
    serials = _meant(Customers(job.procedure, earlier), whose) if whose is not None else []
    values: dict[str, str] = {}
    for typed, value in pairs:
        key = _full_key(typed, serials)
        if values.setdefault(key, value) != value:
            raise InputError(f"--correct gives {key!r:.60} two values; keep one")
    made: list[Amended] = []
    # The customer comes first, because a probe that changes hands loses its address.
    for key in sorted(values, key=lambda key: key != "customer"):
        customers = Customers(job.procedure, [*earlier, *map(vars, made)])
        made += _corrections(results, job, customers, key, values[key], serials)
    if not made:
        same = ", and ".join(f"{key} is already {value!r:.60}" for key, value in values.items())
        raise InputError(f"{journal.folder}: {same}")
    batch = len(earlier) if len(values) > 1 else None
    made = [replace(one, reason=reason.strip(), batch=batch) for one in made]
    if not all(values.values()):
        after = results_of(as_if(journal, *made))
        if lost := sorted({key for _, key in _missing(after) - _missing(results)}):
            raise InputError(
                f"--correct: a certificate needs {', '.join(lost)}, so give a value after the =. "
                "Nothing was changed"
            )
    amend(journal, *made)


def _missing(results: Results) -> set[tuple[str, str]]:
    return {
        (serial, key)
        for serial, probe in results["probes"].items()
        for draft in probe["draft"]
        if draft["code"] == "missing-content"
        for key in draft["items"]
    }


def _full_key(typed: str, serials: Sequence[str]) -> str:
    key = typed.strip().removeprefix("order.")
    key = {name: key for key, name in OWN_KEYS.items()}.get(key, key)
    if (of_style := key.removeprefix("certificate.")) in AMENDABLE_STYLE:
        return f"certificate.{of_style}"
    if len(serials) == 1 and key in _DETAILS["probes"]:
        return f"probes.{serials[0]}.{key}"
    if serials and key not in Order.model_fields:
        raise InputError(
            f"--probe does not apply to {key!r:.60}; {nearest(key, Order.model_fields)}"
        )
    return key


def _corrections(
    results: Results, job: Job, customers: Customers, key: str, value: str, serials: Sequence[str]
) -> list[Amended]:
    order = job.procedure.order.corrected(a for a in customers.amendments if not a["serial"])
    tables: dict[str, Table] = dict.fromkeys(Order.model_fields, order)
    named: dict[str, Table] = {"laboratory": job.bench.laboratory, "certificate": style_of(job)}
    named |= {f"probes.{probe.serial}": probe for probe in job.procedure.probes}
    for one in results["equipment"]:
        group = {"check": "references", "room": "readouts"}.get(one["role"], f"{one['role']}s")
        named[f"{group}.{one['name']}"] = getattr(job.bench, group)[one["name"]]
    for name, table in named.items():
        tables |= {f"{name}.{field}": table for field in _DETAILS[name.partition(".")[0]]}
    if key not in tables:
        raise InputError(f"--correct cannot change {key!r:.60}; {nearest(key, tables)}")
    table, field = tables[key], key.rpartition(".")[2]
    try:
        checked = TypeAdapter[Any](type(table).model_fields[field].rebuild_annotation())
        corrected = checked.validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        found = "" if "but found" in problem else f", but found {value!r:.60}"
        raise InputError(f"--correct {key}: {problem}{found}") from None
    now: dict[str | None, Table] = {None: table}
    if key.startswith("probes."):
        now = {getattr(table, "serial", None): table}
    elif key.startswith("certificate."):
        styles = {s: style_of(job, customers.amendments, s) for s in (None, *results["probes"])}
        unlike = [style for style in styles.values() if getattr(style, field) != corrected]
        now = {serial: styles[serial] for serial in serials} or {
            None: (unlike or [styles[None]])[0]
        }
    elif table is order:
        _check_reach(customers, key, corrected, serials)
        now = {serial: customers.order(serial) for serial in serials} or now
    revised = [serial for serial, each in now.items() if getattr(each, field) != corrected]
    stored = checked.dump_python(corrected, mode="json")
    what: Any = "order" if table is order else "detail"
    return [Amended(what, "", key, stored, serial) for serial in revised]


def _meant(customers: Customers, whose: str) -> list[str]:
    serials = [probe.serial for probe in customers.procedure.probes]
    if found := [whose] if whose in serials else customers.of_customer(whose) * bool(whose):
        return found
    names = [*serials, *filter(None, (customers.order(serial).customer for serial in serials))]
    raise InputError(f"--probe: no probe or customer is {whose!r:.60}; {nearest(whose, names)}")


def _check_reach(customers: Customers, key: str, value: Any, serials: Sequence[str]) -> None:
    """What is one customer's must not be corrected for all, nor one number go to two probes."""
    own = {probe.serial: customers.own(probe.serial) for probe in customers.procedure.probes}
    mixed = key in ("address", "reference") and any("customer" in keys for keys in own.values())
    if not serials and (mixed or any(key in keys for keys in own.values())):
        raise InputError(
            f"--correct {key}: the probes have their own; name a serial or a customer with --probe"
        )
    taken = any(keys.get("number") == value for s, keys in own.items() if s not in serials)
    if key == "number" and (len(serials) > 1 or taken):
        raise InputError("--correct number: each certificate needs a number of its own")


def amend_uncertainties(journal: Writer, paths: Sequence[Path], reason: str) -> None:
    """Take the `uncertainty` tables, and nothing else, from newer bench or procedure files."""
    results, job = amendable(journal, reason), job_of(journal)
    used = {each["name"] for each in results["equipment"]} | set(results["probes"])
    before = _budgets(job.bench) | _budgets(job.procedure)
    changes = {}
    for path in paths:
        typed = read_toml(path)
        model: type[Bench | Procedure] = Procedure if "method" in typed else Bench
        typed = with_probes(typed, path)[0] if model is Procedure else typed
        after, tables = _budgets(validate(model, typed, path)), budgeted_tables(typed)
        for key in sorted(before.keys() & after.keys()):
            if after[key] != before[key] and key.partition(".")[2] in used:
                changes[key] = tables[key].get("uncertainty", {})
    if not changes:
        raise InputError(f"--uncertainties: none that {journal.folder} uses has changed")
    why = reason.strip()
    if all(key.startswith("probes.") for key in changes):
        own = [(key, {key: budget}, key.partition(".")[2]) for key, budget in changes.items()]
        amend(journal, *(Amended("uncertainty", why, *each) for each in own))
    else:
        amend(journal, Amended("uncertainty", why, ", ".join(changes), changes))


def _budgets(settings: Bench | Procedure) -> dict[str, object]:
    if isinstance(settings, Procedure):
        return {f"probes.{probe.serial}": probe.uncertainty for probe in settings.probes}
    return {
        f"{group}.{name}": table.uncertainty
        for group in ("readouts", "resistors", "sources", "references")
        for name, table in getattr(settings, group).items()
    }


def omit_point(journal: Writer, serial: str | None, point: str, reason: str) -> None:
    """`point` is a nominal temperature, a fixed point's name, or "row:" and its first row."""
    results = amendable(journal, reason)
    probes = results["probes"]
    if not probes:
        raise InputError(f"{journal.folder} calibrates no probe, so it has no point to leave out")
    if serial is None and len(probes) > 1:
        raise InputError(f"say whose point to leave out, with --probe: {', '.join(probes)}")
    serial = next(iter(probes)) if serial is None else serial
    if serial not in probes:
        raise InputError(f"{journal.folder} has no probe {serial!r:.60}; {nearest(serial, probes)}")
    first = _point(probes[serial], point.strip())["first"]
    amendment = Amended("omit-point", reason.strip(), serial=serial, first=first)
    # An amendment cannot be taken back, so see first what it would leave.
    after = results_of(as_if(journal, amendment))["probes"][serial]
    if any(probes[serial][key] and not after[key] for key in ("calibration", "tolerance")):
        raise InputError(
            f"--omit: without that point {serial} would have no result ({after['reason']}). "
            "Nothing was changed"
        )
    amend(journal, amendment)


def as_if(journal: Writer, *events: Event, attachments: Mapping[str, bytes] | None = None) -> Any:
    """A journal as it would read with more in it."""
    return _Trial(journal, events, attachments or {})


@dataclass(frozen=True)
class _Trial:
    journal: Writer
    added: Sequence[Event]
    attachments: Mapping[str, bytes]

    def attachment(self, name: str) -> bytes | None:
        return self.attachments.get(name) or self.journal.attachment(name)

    def events(self, *kinds: type[Event]) -> list[Event]:
        return self.journal.events(*kinds) + [one for one in self.added if isinstance(one, kinds)]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.journal, name)


def amendable(journal: Writer, reason: str) -> Results:
    if not reason.strip() or len(reason) > MAX_REASON:
        raise InputError(f"an amendment needs a --reason, of up to {MAX_REASON} characters")
    if not journal.state.ended:
        raise InputError(f"{journal.folder} has not ended; finish it with `prtcal resume` first")
    return results_of(journal)


def _point(probe: ProbeResults, named: str) -> Point:
    points = [point for point in probe["points"] if point["first"] is not None]
    found = [p for p in points if named.lower() in _names(p)]
    if not found and (t_c := _temperature(named)) is not None:
        found = [p for p in points if abs(p["nominal_C"] - t_c) < _NOMINAL_K]
    if len(found) != 1:
        listed = ", ".join(
            f"row:{p['first']} ({p['name'] or p['stage']}, {p['nominal_C']:g} °C)"
            for p in found or points
        )
        how_many = f"{len(found)} points" if len(found) > 1 else "no point"
        raise InputError(
            f"--omit: {probe['serial']} has {how_many} at {named!r:.40}"
            + (f"; name one of {listed}" if listed else "")
            + ". Amend a joined run in its own folder, then join it again"
            * bool(probe.get("joined"))
        )
    return found[0]


def _names(point: Point) -> list[str]:
    return [name.lower() for name in (f"row:{point['first']}", point["name"]) if name]


def _temperature(text: str) -> float | None:
    for candidate in (text, f"{text} degC"):
        try:
            return parse(candidate, "temperature")
        except ValueError:
            continue
    return None
