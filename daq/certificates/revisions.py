"""Issuing a certificate once, and revising it whenever what it states has to change."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from daq.certificates import dcc
from daq.certificates.certificate import certificate
from daq.certificates.fonts import font_draft
from daq.certificates.issue import Issue, issues_of
from daq.certificates.typesetting import page_count, typeset
from daq.errors import InputError
from daq.messages import warn
from daq.storage import issued
from daq.storage.copies import SUPERSEDED_FOLDER, mark_behind
from daq.storage.issued import RESULTS_FILE, STATED, Files
from daq.storage.journal import Journal, Writer
from daq.storage.results import results_of
from daq.storage.stored_job import job_of
from daq.version import PROGRAM
from drivers.core.clock import SystemClock
from procedures.events import Amended
from procedures.interfaces import RecordError
from procedures.reduction.format import Results
from procedures.stamps import utc_of

_SHORT_LAYOUTS = ((1, 0.9), (1, 0.8), (2, 0.9), (2, 0.8), (2, 0.72))
"""Pages and the scale of the type, best first. The last gives tables of about 7 pt."""
_TEMPLATE_FAILED = "the template failed on {}.pdf, which has prtcal's layout: {}"


def current_results(journal: Journal) -> Results:
    """The results, once every certificate that stated others has been given a revision."""
    results = results_of(journal)
    found = issued.as_issued(journal, results)
    _keep(journal, results, found)
    _judge_fonts(journal, results, found)
    if not (changes := issued.outdated(found, results)):
        return results
    reason = f"Calculated again by {PROGRAM}"
    append(journal, Amended("recalculation", reason, PROGRAM, changes))
    results = results_of(journal)
    _judge_fonts(journal, results, issued.as_issued(journal, results))
    return results


def _judge_fonts(journal: Journal, results: Results, found: Mapping[str, Files]) -> None:
    """A certificate that was issued whole stays so on a PC with fewer fonts."""
    for issue in issues_of(job_of(journal), results)[1] if "check" not in journal.meta else ():
        probe = results["probes"][issue.serial]
        if issue.serial not in found:
            probe["draft"] = probe["draft"] + font_draft(issue)
        elif issued.font_drafts(found[issue.serial], issue.serial) and not font_draft(issue):
            probe["draft"] = [draft for draft in probe["draft"] if draft["code"] != "no-font"]


def amend(journal: Writer, *amendments: Amended) -> None:
    """The revision that it replaces is kept first, whether or not its files could be written."""
    results = current_results(journal)
    _, issues = issues_of(job_of(journal), results)
    revised = [i for i in issues if any(one.serial in (None, i.serial) for one in amendments)]
    _keep(journal, results, documents(journal, revised, []))
    for amendment in amendments:
        append(journal, amendment)


def append(journal: Journal, amendment: Amended) -> None:
    # History trusts a results.json that has no such folder beside it.
    with contextlib.suppress(OSError):
        (journal.folder / SUPERSEDED_FOLDER).mkdir(exist_ok=True)
    mark_behind(journal, coming=1)
    with _writer(journal) as writer:
        writer.event(None, amendment)
    with contextlib.suppress(OSError):  # if it is locked, the attempt to write it says so
        (journal.folder / RESULTS_FILE).unlink(missing_ok=True)


def issue_all(journal: Journal, issues: Sequence[Issue], problems: list[str]) -> dict[str, Files]:
    """Only a finished run's certificates are issued. Another's drafts change as it goes on."""
    files = documents(journal, issues, problems)
    if issues and issues[0].results["state"] == "finished":
        _keep(journal, issues[0].results, files)
    return files


def documents(journal: Journal, issues: Sequence[Issue], problems: list[str]) -> dict[str, Files]:
    """As the journal keeps them, or else made now."""
    attachments, found = attachments_of(journal, "logo", "template"), {}
    for issue in issues:
        stem = issue.probe["file_stem"]
        if files := issued.kept(journal, stem, issue.revision):
            found[issue.serial] = files
            continue
        try:
            pdf = to_pdf(issue, attachments)
        except InputError as error:
            if "template" not in attachments:
                raise
            problems.append(_TEMPLATE_FAILED.format(stem, error))
            pdf = to_pdf(issue, attachments_of(journal, "logo"))
        stated = issued.stated(issue.results, issue.serial)
        found[issue.serial] = {".pdf": pdf, ".xml": dcc.to_xml(issue), STATED: stated}
    return found


def attachments_of(journal: Journal, *names: str) -> dict[str, bytes]:
    return {name: found for name in names if (found := journal.attachment(name)) is not None}


def to_pdf(issue: Issue, attachments: Mapping[str, bytes]) -> bytes:
    document, utc = certificate(issue), utc_of(issue.issued_utc)
    if not issue.short:
        return typeset(document, attachments, utc)

    @cache
    def at(scale: float) -> bytes:
        return typeset(document | {"scale": scale}, attachments, utc)

    for pages, scale in _SHORT_LAYOUTS:
        if page_count(at(scale)) <= pages:
            return at(scale)
    warn(f"{issue.serial}'s results need {page_count(at(scale))} pages, even in the short layout")
    return at(scale)


def _keep(journal: Journal, results: Results, files: Mapping[str, Files]) -> None:
    keys = {s: (results["probes"][s]["file_stem"], issued.revision_of(results, s)) for s in files}
    if new := {key: files[s] for s, key in keys.items() if not issued.kept(journal, *key)}:
        with _writer(journal) as writer:
            issued.keep(writer, new)


@contextlib.contextmanager
def _writer(journal: Journal) -> Iterator[Writer]:
    """A journal is opened for writing only when there is something to add."""
    try:
        if isinstance(journal, Writer):
            yield journal
        else:
            with Writer(journal.folder, SystemClock()) as writer:
                yield writer
            journal.format = writer.format  # an event upgrades it
    except RecordError as error:
        raise InputError(str(error)) from None
