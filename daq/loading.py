"""Reading settings files, and the copy of them that a journal keeps."""

import contextlib
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from daq.calibration_files import read_calibration
from daq.errors import InputError
from daq.journal import Journal
from daq.operations.console import warn
from daq.settings_errors import guessed_texts, problem, toml_problem
from daq.textfiles import decode, read_bytes
from procedures.settings import Bench, Job, Procedure, SettingsError
from procedures.settings.instruments import check_bench
from procedures.settings.table import nearest

MAX_SETTINGS_BYTES = 1_000_000
MAX_ATTACHMENT_BYTES = 10_000_000
_MOST_PROBLEMS = 8
_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True)
class Loaded:
    job: Job
    copy: Mapping[str, Any]
    """The settings as typed, less secrets: the journal's "settings" entry."""
    attachments: Mapping[str, bytes]
    """The files that the settings name: "logo" and "template"."""


def load_bench(path: Path) -> Bench:
    return _bench(read_toml(path), path)


def load_job(procedure_path: Path, bench_path: Path) -> Loaded:
    return load_typed(read_toml(procedure_path), procedure_path, bench_path)


def load_typed(
    typed_procedure: Mapping[str, Any], procedure_path: Path, bench_path: Path
) -> Loaded:
    """For a procedure that a command has made up, as well as one from a file."""
    typed_bench = read_toml(bench_path)
    bench = _bench(typed_bench, bench_path)
    if "method" not in typed_procedure and "readouts" in typed_procedure:
        raise InputError(f"{procedure_path} is a bench file; a procedure file starts with `method`")
    procedure = validate(Procedure, typed_procedure, procedure_path)
    if procedure.simulated and not bench.simulated:
        raise InputError(
            f"{procedure_path} has the times of a quickened simulator, but {bench_path} is a real "
            "bench; use the original procedure, or the bench that `prtcal simulate` wrote"
        )
    used = {"reference": procedure.reference, "fixed_points.check": procedure.fixed_points.check}
    calibrations, r_tpw = {}, {}
    for key, name in used.items():
        if name is None:
            continue
        if name not in bench.references:
            hint = nearest(name, bench.references)
            raise InputError(f"{procedure_path}: {key}: {bench_path} has no {name!r}; {hint}")
        calibrations[name] = read_calibration(
            beside(bench_path, bench.references[name].calibration)
        )
        if chosen := _chosen_r_tpw(bench, bench_path, name):
            r_tpw[name] = chosen
    files = {
        "logo": bench.laboratory.logo and beside(bench_path, bench.laboratory.logo),
        "template": (
            beside(procedure_path, procedure.certificate.template)
            if procedure.certificate.template
            else bench.certificate.template and beside(bench_path, bench.certificate.template)
        ),
    }
    copy = {
        "bench": {key: value for key, value in typed_bench.items() if key != "notices"},
        "procedure": typed_procedure,
        "calibrations": calibrations,
        "r_tpw": r_tpw,
        "bench_path": str(bench_path.resolve()),
        "procedure_path": str(procedure_path.resolve()),
    }
    attachments = {name: read_attachment(path) for name, path in files.items() if path}
    return Loaded(Job(bench, procedure, calibrations, r_tpw), copy, attachments)


def job_of(journal: Journal) -> Job:
    """The job as it was when the run began, but for uncertainties that were amended since."""
    copy = journal.meta["settings"]
    typed_bench, typed_procedure = deepcopy((copy["bench"], copy["procedure"]))
    tables = budgeted_tables(typed_bench) | budgeted_tables(typed_procedure)
    for event in journal.events("amendment"):
        if event.data["what"] == "uncertainty":
            for key, budget in event.data["value"].items():
                tables[key]["uncertainty"] = budget
    bench = validate(Bench, typed_bench, journal.folder)
    procedure = validate(Procedure, typed_procedure, journal.folder)
    return Job(bench, procedure, copy["calibrations"], copy["r_tpw"])


def budgeted_tables(typed: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The tables of a valid file that may hold `uncertainty`, by keys such as "sources.block"."""
    tables = {f"probes.{probe['serial'].strip()}": probe for probe in typed.get("probes", ())}
    for group in ("readouts", "sources", "references"):
        tables |= {f"{group}.{name.strip()}": each for name, each in typed.get(group, {}).items()}
    return tables


def beside(settings_path: Path, named: str) -> Path:
    """A path that a settings file names. Either kind of slash works on any system."""
    if "\0" in named:
        raise InputError(f"{settings_path}: {named!r} is not a path")
    return settings_path.parent / named.replace("\\", "/")


@contextlib.contextmanager
def naming_files(bench: object, procedure: object) -> Iterator[None]:
    """Turn a SettingsError into an InputError that names the file to mend."""
    try:
        yield
    except SettingsError as error:
        raise InputError(f"{bench if error.file == 'bench' else procedure}: {error}") from None


def _bench(typed: Mapping[str, Any], path: Path) -> Bench:
    if "method" in typed:
        raise InputError(f"{path} is a procedure file; --bench takes the bench file")
    bench = validate(Bench, typed, path)
    with naming_files(path, path):
        check_bench(bench)
    return bench


def _chosen_r_tpw(bench: Bench, path: Path, name: str) -> dict[str, Any] | None:
    choice = bench.references[name].r_tpw
    if choice == "calibration":
        return None
    if choice != "latest":
        return {"r_tpw_ohm": choice, "origin": "the bench file"}
    from daq.history import latest_r_tpw

    latest = latest_r_tpw(beside(path, bench.records), name)
    if latest is None:
        raise InputError(
            f'{path}: references.{name}.r_tpw is "latest", but {bench.records} holds no check '
            "of it; make one with `prtcal check`"
        )
    return dict(latest)


def read_toml(path: Path) -> dict[str, Any]:
    content = read_bytes(path, MAX_SETTINGS_BYTES)
    text = decode(content, path)
    try:
        typed = tomllib.loads(text)
        guessed = guessed_texts(content, typed)
    except RecursionError:
        raise InputError(f"{path}: its tables or lists are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {toml_problem(error, text)}") from None
    if guessed:
        warn(f"{path} is not UTF-8; if {guessed[0]!r:.80} is misread, save the file as UTF-8")
    return typed


def read_attachment(path: Path) -> bytes:
    return read_bytes(path, MAX_ATTACHMENT_BYTES)


def validate(model: type[_Model], typed: Mapping[str, Any], path: Path) -> _Model:
    try:
        return model.model_validate(typed)
    except ValidationError as error:
        problems = dict.fromkeys(problem(detail, model) for detail in error.errors())
        lines = [f"{path}: {each}" for each in list(problems)[:_MOST_PROBLEMS]]
        raise InputError("\n       ".join(lines)) from None
