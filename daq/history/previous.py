"""The last calibration of each probe of a job, as its journal will keep it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.history.probes import newest_first
from daq.messages import warn
from daq.settings.calibration_files import read_calibration
from daq.settings.loading import beside
from procedures.settings import Bench, Job, Probe, Procedure, SettingsError
from procedures.settings.customers import Customers, same_customer
from thermometry import from_dict

HISTORY = "history"
_KEPT = ("model", "r_tpw_ohm", "r0_ohm", "coefficients", "range_C", "uncertainty")
_STAMPS = ("measured_utc", "simulated")
_OTHER_SIZE = 0.05


def previous_calibrations(
    procedure: Procedure, procedure_path: Path, bench: Bench, bench_path: Path
) -> dict[str, dict[str, Any]]:
    """By serial, with each one's origin. The records serve a probe that names no file."""
    if not procedure.calibrates:
        return {}
    records, customers = beside(bench_path, bench.records), Customers(procedure)
    sought = {
        probe.serial: probe
        for probe in procedure.probes
        if probe.output == "resistance"
        and (
            probe.previous == HISTORY or (probe.previous is None and (probe.fit or probe.tolerance))
        )
    }
    found: dict[str, dict[str, Any]] = {}

    def wanted(old: Probe, customer: str) -> bool:
        """Two customers may well both have a probe called 1."""
        now = customers.order(old.serial).customer
        same = same_customer(now, customer) or not (now and customer)
        alike = abs(old.nominal / sought[old.serial].nominal - 1) < _OTHER_SIZE
        return old.serial not in found and old.fit is not None and same and alike

    def search(serials: Collection[str], dry_runs: bool) -> None:
        for each in newest_first(records, serials, wanted, [], dry_runs) if serials else ():
            practising = dry_runs and sought[each.probe.serial].previous == HISTORY
            if each.entry.calibration and (practising or not each.entry.simulated):
                found[each.probe.serial] = _kept(each.entry.calibration, each.entry.folder)
            if found.keys() >= set(serials):
                return

    search(sought, bench.simulated)
    if not bench.simulated:
        lacking = [s for s, probe in sought.items() if probe.previous and s not in found]
        search(lacking, dry_runs=True)
        if rehearsed := [serial for serial in lacking if serial in found]:
            warn(
                f"{records} holds only simulated calibrations of {', '.join(rehearsed)}. They "
                'serve previous = "history" in a dry run, and a real run will refuse them'
            )
    for position, probe in enumerate(procedure.probes, 1):
        key = f"probes[{position}].previous"
        if probe.previous not in (None, HISTORY):
            found[probe.serial] = _from_file(probe, procedure_path, key)
        elif probe.previous and probe.serial not in found:
            raise SettingsError(
                key,
                f"{records} holds no real calibration of {probe.serial} with coefficients, for "
                'this customer; name its calibration file, or write "none". To rehearse it, '
                "first make a dry run without `previous`",
            )
    return found


def refuse_simulated_previous(job: Job, previous: Mapping[str, Any]) -> None:
    """A real certificate must not state errors as found against a made-up curve."""
    for probe in () if job.bench.simulated else job.procedure.probes:
        kept = previous.get(probe.serial)
        if probe.previous and kept and kept["calibration"].get("simulated"):
            raise InputError(
                f"{probe.serial}: `previous` gives {kept['origin']}, which is simulated and cannot "
                'serve a real run; name a real calibration file, or write "none"'
            )


def _from_file(probe: Probe, procedure_path: Path, key: str) -> dict[str, Any]:
    path = beside(procedure_path, str(probe.previous))
    try:
        calibration = read_calibration(path)
    except InputError as error:
        raise SettingsError(key, str(error)) from None
    if (serial := str(calibration.get("serial") or probe.serial).strip()) != probe.serial:
        raise SettingsError(key, f"{path} is of {serial!r:.60}, and not of {probe.serial!r}")
    if abs((ohms := from_dict(calibration).resistance(0.0)) / probe.nominal - 1) > _OTHER_SIZE:
        problem = f"{path} gives {ohms:.5g} Ω at 0 °C, but `nominal` is {probe.nominal:g} Ω"
        raise SettingsError(key, problem)
    return _kept(calibration, path.name)


def _kept(calibration: Any, origin: str) -> dict[str, Any]:
    kept = {key: calibration[key] for key in (*_KEPT, *_STAMPS) if key in calibration}
    return {"calibration": kept, "origin": origin}
