"""The job as a journal keeps it."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from daq.settings.loading import validate
from daq.storage.journal import Journal
from procedures.events import Amended
from procedures.settings import Bench, Job, Procedure
from procedures.settings.certificate import is_of_style
from procedures.settings.instruments import readout_facts
from procedures.settings.job import ReadoutFacts


def job_of(journal: Journal) -> Job:
    """The job as it was when the run began, but for uncertainties and details amended since."""
    copy = journal.meta["settings"]
    typed_bench, typed_procedure = deepcopy((copy["bench"], copy["procedure"]))
    tables = budgeted_tables(typed_bench) | budgeted_tables(typed_procedure)
    for event in journal.events(Amended):
        if event.what == "uncertainty":
            for key, budget in event.value.items():
                tables[key]["uncertainty"] = budget
        elif event.what == "detail" and not is_of_style(vars(event)):
            name, _, field = str(event.key).rpartition(".")
            table = typed_bench.setdefault(name, {}) if name == "laboratory" else tables[name]
            table[field] = event.value
    bench = validate(Bench, typed_bench, journal.folder)
    procedure = validate(Procedure, typed_procedure, journal.folder)
    if "readouts" in copy:
        readouts = {name: ReadoutFacts(**facts) for name, facts in copy["readouts"].items()}
    else:  # a run that was begun in format 1
        readouts = readout_facts(bench)
    return Job(bench, procedure, copy["calibrations"], copy["r_tpw"], readouts)


def budgeted_tables(typed: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The tables of a valid file that may hold `uncertainty`, by keys such as "sources.block"."""
    tables = {f"probes.{probe['serial'].strip()}": probe for probe in typed.get("probes", ())}
    for group in ("readouts", "resistors", "sources", "references"):
        tables |= {f"{group}.{name.strip()}": each for name, each in typed.get(group, {}).items()}
    return tables
