"""A certificate for `prtcal fit`, whose points come from a table and not from a run."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from daq.certificates import dcc
from daq.certificates.fonts import font_draft
from daq.certificates.issue import Issue, Issuer, Item
from daq.certificates.outputs import check_attachments
from daq.certificates.revisions import to_pdf
from daq.errors import InputError
from daq.settings.loading import beside, read_attachment, read_toml, validate
from daq.storage.results import content_draft
from daq.storage.run_folder import write_whole
from daq.version import PROGRAM
from procedures.reduction import format as results_format
from procedures.reduction.floors import floor_of
from procedures.reduction.table import results_of_table
from procedures.settings.bench import Equipment
from procedures.settings.certificate import Laboratory, Order, Style
from procedures.settings.probe import Described
from procedures.settings.quantities import Current
from procedures.settings.required import missing_details
from procedures.settings.table import Name, Table
from procedures.stamps import iso

MAX_POINTS = 500


class ProbeDetails(Described):
    serial: Name | None = None
    current: Current | None = None
    wires: Literal[2, 3, 4] | None = None
    leads: Literal["subtracted", "cancelled", "included"] | None = None
    """What was done about the leads before the resistances went into the table."""
    calibrated: datetime.date | None = None

    @model_validator(mode="after")
    def _says_what_became_of_the_leads(self) -> Self:
        if self.leads and self.wires not in (2, 3):
            raise ValueError("`leads` belongs with wires = 2 or 3")
        if self.wires in (2, 3) and not self.leads:
            raise ValueError(
                f"with {self.wires} wires, say what the table's resistances hold of the leads: "
                'leads = "subtracted", "cancelled" (by the readout) or "included"'
            )
        if self.leads == "cancelled" and self.wires == 2:
            raise ValueError('leads = "cancelled" needs wires = 3; no readout cancels those of 2')
        return self


class Used(Equipment):
    role: Literal["reference", "readout", "source"]
    description: Name


class Details(Table):
    laboratory: Laboratory = Field(default_factory=Laboratory)
    certificate: Style = Field(default_factory=Style)
    order: Order = Field(default_factory=Order)
    probe: ProbeDetails = Field(default_factory=ProbeDetails)
    equipment: Annotated[list[Used], Field(max_length=50)] = Field(default_factory=list)


def write_certificate(
    pdf: Path, fitted: Mapping[str, Any], details_path: Path | None, now_utc: float
) -> list[str]:
    """Write the PDF and the DCC beside it. Returns why they are drafts, if they are."""
    if pdf.suffix.lower() != ".pdf":
        raise InputError(f"--certificate {pdf}: name a file that ends in .pdf")
    details, attachments = _read(details_path) if details_path else (Details(), {})
    probe = details.probe
    serial = (fitted.get("serial") or probe.serial or "").strip()
    if not 0 < len(serial) <= 120:
        raise InputError(
            "a certificate needs the probe's serial, of up to 120 characters: --serial"
        )
    if probe.serial not in (None, serial):
        raise InputError(f"{details_path}: probe.serial is {probe.serial!r}, but --serial differs")
    if len(fitted.get("points") or fitted["tolerance"]["points"]) > MAX_POINTS:
        raise InputError(f"a certificate lists at most {MAX_POINTS} points; average them first")
    floor = floor_of(details.laboratory, details.certificate)
    results = results_of_table(serial, fitted, PROGRAM, iso(now_utc), floor)
    day = probe.calibrated.isoformat() if probe.calibrated else iso(now_utc)[:10]
    if day > iso(now_utc + 86400)[:10]:
        raise InputError(f"{details_path}: probe.calibrated, {day}, is in the future")
    results["measured_utc"] = f"{day}T00:00:00Z" if probe.calibrated else None
    results["equipment"] = [_equipment(used, day) for used in details.equipment]
    own = results["probes"][serial]
    own["current_A"] = probe.current
    if overdue := [one["name"] for one in results["equipment"] if one["overdue"]]:
        message = f"Overdue for calibration: {', '.join(overdue)}."
        own["draft"].append({"code": "overdue", "items": overdue, "message": message})
    missing = missing_details(details.laboratory, details.order)
    missing += ["probe.calibrated"] * (probe.calibrated is None)
    missing += ["equipment.certificate"] * (not any(e.certificate for e in details.equipment))
    own["draft"] += content_draft(missing)
    issuer = Issuer(results, details.laboratory, details.certificate, details.order)
    item = replace(Item.of(probe), leads=probe.leads)
    own["draft"] += font_draft(Issue(issuer, serial, item))
    issue = Issue(issuer, serial, item)
    files = {pdf: to_pdf(issue, attachments), pdf.with_suffix(".xml"): dcc.to_xml(issue)}
    problems = []
    for path, content in files.items():
        try:
            write_whole(path, content)
        except OSError as error:
            problems.append(f"cannot write {path}: {error.strerror}")
    if problems:
        raise InputError("\n       ".join(problems))
    return [draft["message"] for draft in own["draft"]]


def _read(path: Path) -> tuple[Details, dict[str, bytes]]:
    details = validate(Details, read_toml(path), path)
    named = {"logo": details.laboratory.logo, "template": details.certificate.template}
    attachments = {key: read_attachment(beside(path, name)) for key, name in named.items() if name}
    check_attachments(details.laboratory, details.certificate, attachments)
    return details, attachments


def _equipment(used: Used, day: str) -> results_format.Equipment:
    due = used.due.isoformat() if used.due else None
    return {
        "name": used.description,
        "role": used.role,
        "description": used.description,
        "driver": None,
        "point": None,
        "maker": "",
        "model": "",
        "serial": "",
        "firmware": "",
        "certificate": used.certificate,
        "due": due,
        "overdue": due is not None and due < day,
        "r_tpw_ohm": None,
        "r_tpw_origin": None,
        "r_ohm": None,
        "t_C": None,
    }
