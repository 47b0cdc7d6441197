"""Writing a run's results, its certificates and its report."""

import contextlib
import hashlib
from collections.abc import Mapping
from pathlib import Path

from daq.certificates import revisions
from daq.certificates.issue import Issue, frame, issues_of, letterhead, style_of
from daq.certificates.run_report import run_report
from daq.certificates.survey_report import copy_survey
from daq.certificates.typesetting import forget_last, typeset, warn_of_glyphs
from daq.certificates.wording import Wording
from daq.errors import InputError
from daq.messages import warn
from daq.storage import issued
from daq.storage.copies import SUPERSEDED_FOLDER, Copies, mark_behind, mark_current, replace
from daq.storage.issued import DOCUMENTS, Files
from daq.storage.journal import Journal
from daq.storage.results import copy_results
from daq.storage.run_folder import CONTROL_FOLDER, remove_drafts
from daq.storage.stored_job import job_of
from procedures.reduction.format import Results
from procedures.settings import Job
from procedures.settings.certificate import Laboratory, Style
from procedures.stamps import utc_of

REPORT_FILE = "run-report.pdf"


def write_outputs(journal: Journal) -> tuple[Results, Copies]:
    """Every file that can be written is. The caller holds the run's lock, and tells of the rest."""
    remove_drafts(journal.folder)
    remove_drafts(journal.folder / SUPERSEDED_FOLDER)
    results, copies = revisions.current_results(journal), Copies()
    copy_results(journal.folder, journal, results, copies)
    if "check" not in journal.meta:
        _copy_documents(journal.folder, journal, results, copies)
    if copies.unwritten:
        mark_behind(journal)
    else:
        mark_current(journal.folder)
    return results, copies


def _copy_documents(folder: Path, journal: Journal, results: Results, copies: Copies) -> None:
    issuer, issues = issues_of(job_of(journal), results)
    # Before its first issue, a certificate's files are only the drafts of an unfinished run.
    known = [_was_issued(journal, issue) for issue in issues]
    current = revisions.issue_all(journal, issues, copies.problems)
    for issue, reissue in zip(issues, known, strict=True):
        _copy_certificate(folder, journal, issue, current[issue.serial], reissue, copies)
    utc = utc_of(issuer.issued_utc(results["amendments"]))
    copy_survey(issuer, journal, copies)
    logo = revisions.attachments_of(journal, "logo")
    forget_last()
    copies.write(folder / REPORT_FILE, typeset(run_report(issuer, issues, journal), logo, utc))


def _was_issued(journal: Journal, issue: Issue) -> bool:
    finished = issue.results["state"] == "finished"
    return finished and bool(issued.kept(journal, issue.probe["file_stem"], 0) or issue.amendments)


def _copy_certificate(
    folder: Path, journal: Journal, issue: Issue, current: Files, reissue: bool, copies: Copies
) -> None:
    stem, superseded = issue.probe["file_stem"], folder / SUPERSEDED_FOLDER
    earlier = [issued.kept(journal, stem, revision) for revision in range(issue.revision)]
    for revision, files in enumerate(earlier):
        for ending, content in files.items():
            if content and not (path := superseded / f"{stem}.R{revision}{ending}").is_file():
                copies.write(path, content)
    for ending in DOCUMENTS:
        with copies.attempt(path := folder / f"{stem}{ending}"):
            found = path.read_bytes() if reissue and path.is_file() else None
            own = [files.get(ending) for files in (current, *earlier)]
            if found and found not in own and not _draft_mark(folder, found).exists():
                # Somebody may have signed it in place.
                replace(aside := superseded / f"{stem}.found-{_digest(found)}{ending}", found)
                warn(f"{path} is not as prtcal issued it, and is kept as {aside}")
            if issue.results["state"] != "finished":
                with contextlib.suppress(OSError):
                    _draft_mark(folder, current[ending]).touch()
            copies.write(path, current[ending])


def _draft_mark(folder: Path, content: bytes) -> Path:
    """A draft that is open in a viewer outlasts the first issue, and the journal keeps no draft."""
    return folder / CONTROL_FOLDER / f"draft-{_digest(content)}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def check_style(job: Job, attachments: Mapping[str, bytes]) -> None:
    """Refuse a logo or a template now that would fail at the end of the run."""
    check_attachments(job.bench.laboratory, style_of(job), attachments)
    warn_of_glyphs(f"{job.bench} {job.procedure}")


def check_attachments(
    laboratory: Laboratory, style: Style, attachments: Mapping[str, bytes]
) -> None:
    say = Wording(style.language, style.decimal)
    sample = frame(say, style.paper, say.text("title.certificate"), "1", [say.text("word.draft")])
    sample["laboratory"] = letterhead(laboratory)
    if "logo" in attachments:
        try:
            typeset(sample, {"logo": attachments["logo"]}, 0)
        except InputError as error:
            raise InputError(
                f"laboratory.logo: {laboratory.logo} is not a PNG, JPEG or SVG picture that can "
                f"be typeset ({error})"
            ) from None
    if "template" in attachments:
        try:
            typeset(sample, attachments, 0)
        except InputError as error:
            raise InputError(f"certificate.template: {style.template}: {error}") from None
