"""Who and what a certificate is for: its number, its revision and the marks that it carries."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from daq.certificates.document import Block, Rich, joined, notice
from daq.certificates.printed import Printed, as_printed
from daq.certificates.wording import Wording
from daq.storage.issued import amendments_of, revision_starts
from procedures.reduction.format import Amendment, Draft, Equipment, ProbeResults, Remark, Results
from procedures.settings import Job
from procedures.settings.certificate import Laboratory, Order, Style, is_of_style
from procedures.settings.customers import WITHHELD, Customers


@dataclass(frozen=True)
class Item:
    """The thermometer, as the laboratory describes it."""

    description: str = ""
    maker: str = ""
    model: str = ""
    condition: str = ""
    immersion_m: float | None = None
    wires: int | None = None
    insulation: str = ""
    leads: str | None = None
    """What a table's resistances hold of them. A run's job says that for itself."""

    @classmethod
    def of(cls, probe: Any) -> Self:
        """From a procedure's probe, or that of a details file."""
        texts = probe.description, probe.maker, probe.model, probe.condition
        return cls(*texts, probe.immersion, probe.wires, probe.insulation)


@dataclass(frozen=True)
class Issuer:
    """What all the documents of a run share."""

    results: Results
    laboratory: Laboratory
    style: Style
    first_order: Order
    """Before any amendment."""
    job: Job | None = None
    """None for a table."""

    @cached_property
    def customers(self) -> Customers | None:
        return Customers(self.job.procedure, self.results["amendments"]) if self.job else None

    @cached_property
    def say(self) -> Wording:
        return Wording(self.style.language, self.style.decimal)

    def order(self, amendments: Sequence[Amendment]) -> Order:
        return self.first_order.corrected(one for one in amendments if one["serial"] is None)

    def number(self, amendments: Sequence[Amendment]) -> str:
        day = (self.results["created_utc"] or "")[:10].replace("-", "")
        run = re.sub(r"\W", "", self.results["run_id"])[-6:].upper()
        return self.order(amendments).number or f"{day}-{run}"

    def issued_utc(self, amendments: Sequence[Amendment]) -> str:
        """From the journal and not from the clock, so that a rebuilt document is the same one."""
        run = self.results
        stamps = [run["created_utc"], run["measured_utc"], run["ended_utc"]]
        return max(filter(None, stamps + [amendment["utc"] for amendment in amendments]))

    def frame(self, title: str, number: str, marks: Sequence[str]) -> dict[str, Any]:
        """The keys of a document that are not its content."""
        simulated = [self.say.text("word.simulated")] * self.results["simulated"]
        return frame(self.say, self.style.paper, title, number, [*simulated, *marks]) | {
            "laboratory": letterhead(self.laboratory)
        }

    def simulated_notice(self) -> list[Block]:
        said = notice(self.say("notice.simulated"), [self.say("notice.simulated-text")])
        return [said] * self.results["simulated"]


@dataclass(frozen=True)
class Issue:
    """One probe's certificate."""

    issuer: Issuer
    serial: str
    item: Item

    @property
    def say(self) -> Wording:
        return self.issuer.say

    @property
    def results(self) -> Results:
        return self.issuer.results

    @property
    def short(self) -> bool:
        return self.issuer.style.layout == "short"

    @cached_property
    def probe(self) -> ProbeResults:
        """With every reason made `discreet`."""

        def told(table: Any) -> Any:
            reason = table.get("reason")
            return {**table, "reason": self.discreet(reason)} if reason else table

        probe = told(self.results["probes"][self.serial])
        remarks = [remark | {"values": told(remark["values"])} for remark in probe["remarks"]]
        return probe | {"remarks": remarks, "omitted": [*map(told, probe["omitted"])]}

    def discreet(self, text: str) -> str:
        """All free text that concerns the run goes through this before it is printed."""
        customers = self.issuer.customers
        return customers.discreet(self.serial, text) if customers else text

    @cached_property
    def equipment(self) -> list[Equipment]:
        """Another probe's readout is no part of this result, and may be its customer's."""
        used, job = list(self.results["equipment"]), self.issuer.job
        if job:
            needed = {job.probe(self.serial).readout}
            needed |= {r.readout for n, r in job.bench.references.items() if n in job.calibrations}
            others = {probe.readout for probe in job.procedure.probes} - needed
            used = [one for one in used if one["role"] != "readout" or one["name"] not in others]
            own = job.bench.resistors_of(needed)
            used = [one for one in used if one["role"] != "resistor" or one["name"] in own]
        for run in self.joined:
            used += [one for one in run["equipment"] if one not in used]
        return used

    @property
    def joined(self) -> list[Any]:
        probe: Any = self.probe
        return list(probe.get("joined", ()))

    @property
    def has_result(self) -> bool:
        """An unfinished run may have one too, as a draft."""
        lost = self.probe["status"] in ("rejected", "dropped")
        errors = self.own_readout and self.probe["points"]
        return not lost and bool(self.probe["calibration"] or self.probe["tolerance"] or errors)

    @property
    def own_readout(self) -> bool:
        """Whether it has an indicator or a transmitter, and so no resistance."""
        return self.probe.get("output", "resistance") != "resistance"

    @property
    def object_name(self) -> Rich:
        usual = f"indication.{self.probe['output']}" if self.own_readout else "cover.thermometer"
        return self.item.description or self.say(usual)

    @property
    def why_no_result(self) -> Rich:
        status = self.probe["status"]
        return self.say(f"indication.{status}" if self.own_readout else f"notice.{status}-text")

    @cached_property
    def printed(self) -> Printed | None:
        return self._printed(self.probe["calibration"])

    @cached_property
    def printed_zero_power(self) -> Printed | None:
        return self._printed(self.probe["calibration_zero_power"])

    @cached_property
    def amendments(self) -> list[Amendment]:
        """Leaving out another probe's point does not revise this certificate."""
        return amendments_of(self.results["amendments"], self.serial)

    @cached_property
    def order(self) -> Order:
        customers = self.issuer.customers
        order = customers.order(self.serial) if customers else self.issuer.order(self.amendments)
        free = ("remarks", "place", "method")
        return order.model_copy(update={key: self.discreet(getattr(order, key)) for key in free})

    @property
    def number(self) -> str:
        return self._number(self.amendments)

    @property
    def replaces(self) -> str | None:
        starts = revision_starts(self.amendments)
        return self._number(self.amendments[: starts[-1]]) if starts else None

    @property
    def revision(self) -> int:
        return len(revision_starts(self.amendments))

    @property
    def issued_utc(self) -> str:
        return self.issuer.issued_utc(self.amendments)

    @property
    def title(self) -> str:
        kind = "rejected" if self.probe["status"] == "rejected" else "unmeasured"
        return self.say.text(f"title.{'certificate' if self.has_result else kind}")

    @property
    def marks(self) -> list[str]:
        revision = self.say.text("word.revision", number=str(self.revision))
        draft = self.say.text("word.draft")
        return [draft] * bool(self.probe["draft"]) + [revision] * bool(self.amendments)

    @property
    def dates(self) -> tuple[str, str] | None:
        """The first and last day of the work."""
        runs: list[Any] = [self.probe if self.issuer.job else self.results, *self.joined]
        stamps = [run[key] for run in runs for key in ("started_utc", "measured_utc") if run[key]]
        return (min(stamps)[:10], max(stamps)[:10]) if stamps else None

    def notices(self) -> dict[str, Block]:
        """Whatever a reader must know before trusting the numbers, by its kind."""
        say, status = self.say, self.probe["status"]
        found = dict(zip(["simulated"], self.issuer.simulated_notice(), strict=False))
        if not self.has_result:
            reason = self.probe["reason"]
            recorded = [say("word.recorded", text=reason)] if reason else []
            found[status] = notice(say(f"notice.{status}"), [self.why_no_result, *recorded])
        if drafts := self.probe["draft"]:
            found["draft"] = notice(say("notice.draft"), [draft_reason(say, d) for d in drafts])
        if remarks := self.probe["remarks"]:
            said = [_remark(say, remark) for remark in remarks]
            found["findings"] = notice(say("notice.findings"), said, False)
        if self.replaces:
            changes = [self._change(amendment) for amendment in self.amendments]
            found["revision"] = notice(say("notice.revision", number=self.replaces), changes, False)
        return found

    def _printed(self, calibration: Mapping[str, Any] | None) -> Printed | None:
        return as_printed(calibration) if calibration and self.has_result else None

    def _number(self, amendments: Sequence[Amendment]) -> str:
        number, serials = self.issuer.number(amendments), list(self.results["probes"])
        job = self.issuer.job
        if own := job and Customers(job.procedure, amendments).own(self.serial).get("number"):
            number = own
        elif len(serials) > 1:
            number += f"-{serials.index(self.serial) + 1}"
        return number + (f"-R{len(revision_starts(amendments))}" if amendments else "")

    def _change(self, amendment: Amendment) -> Rich:
        say = self.say
        common = {"date": amendment["utc"][:10], "reason": self.discreet(amendment["reason"])}
        if amendment["what"] == "uncertainty":
            own = f"probes.{self.serial}"
            keys = [key for key in amendment["value"] if key == own or key[:7] != "probes."]
            names = ", ".join(key.partition(".")[2] for key in keys) or WITHHELD
            return say("notice.amended-uncertainty", names=names, **common)
        if amendment["what"] == "join":
            return say("notice.amended-join", run=amendment["key"] or "", **common)
        if amendment["what"] == "recalculation":
            changes = joined(_recalculated(say, one) for one in amendment["value"][self.serial])
            program = amendment["key"] or ""
            return say("notice.amended-recalculation", program=program, changes=changes, **common)
        if is_of_style(amendment):
            change = say.text(f"style.{amendment['value']}")
            return say("notice.amended-style", change=change, **common)
        if amendment["what"] in ("order", "detail"):
            key = detail_name(
                say, "order." * (amendment["what"] == "order") + str(amendment["key"])
            )
            value = self.discreet(str(amendment["value"]))
            return say("notice.amended-order", key=key, value=value, **common)
        nominal = {point["first"]: point["nominal_C"] for point in self.probe["omitted"]}
        t_c = nominal.get(amendment["first"] or 0)
        t = f"#{amendment['first']}" if t_c is None else say.short(t_c, "°C")
        return say("notice.amended-point", t=t, **common)


def style_of(
    job: Job, amendments: Sequence[Mapping[str, Any]] = (), serial: str | None = None
) -> Style:
    own = job.procedure.certificate
    changed = {key: getattr(own, key) for key in own.model_fields_set}
    if language := serial and job.probe(serial).language:
        changed["language"] = language
    return job.bench.certificate.model_copy(update=changed).amended(amendments, serial)


def issues_of(job: Job, results: Results) -> tuple[Issuer, list[Issue]]:
    amendments, laboratory = results["amendments"], job.bench.laboratory
    issuer = Issuer(results, laboratory, style_of(job, amendments), job.procedure.order, job)
    issues = []
    for probe in job.procedure.probes if job.procedure.calibrates else ():
        style = style_of(job, amendments, probe.serial)
        own = issuer if style == issuer.style else replace(issuer, style=style)
        issue = Issue(own, probe.serial, Item.of(probe))
        texts: Any = {
            key: issue.discreet(getattr(probe, key)) for key in ("description", "condition")
        }
        issues.append(replace(issue, item=replace(issue.item, **texts)))
    return issuer, issues


def frame(
    say: Wording, paper: str, title: str, number: str, marks: Sequence[str]
) -> dict[str, Any]:
    return {
        "language": say.language,
        "paper": paper,
        "scale": 1,
        "title": title,
        "number": number,
        "marks": marks,
        "watermark": marks[0].partition(" · ")[0] if marks else "",
        "page": say.text("word.page", page="{page}", pages="{pages}"),
        "end": say.text("word.end"),
        "laboratory": {"name": "", "address": "", "contact": ""},
        "summary": [],
        "notices": [],
        "closing": [],
        "sections": [],
    }


def letterhead(laboratory: Laboratory) -> dict[str, str]:
    return laboratory.model_dump(include={"name", "address", "contact"})


def detail_name(say: Wording, key: str) -> str:
    """A reader's words for a key of the settings, such as "sources.tin.certificate"."""
    group, _, rest = key.partition(".")
    name, _, field = rest.rpartition(".")
    if group == "order":
        return say.term("order", field)
    return say.text(f"detail.{field}", name=name) if name else say.text(f"detail.{group}_{field}")


def draft_reason(say: Wording, draft: Draft) -> Rich:
    if draft["code"] in ("missing-content", "no-font"):
        named = "; ".join(detail_name(say, key) for key in draft["items"])
        return say(f"notice.{draft['code']}", items=named)
    group = {"incomplete-budget": "component", "unfinished": "state"}.get(draft["code"])
    items = [say.term(group, item) if group else item for item in draft["items"]]
    return say(f"notice.{draft['code']}", items="; ".join(items))


def _recalculated(say: Wording, change: Mapping[str, Any]) -> Rich:
    if change["code"] != "uncertainty":
        return say(f"change.{change['code']}")
    before, after = (say.uncertainty(change[key] or None, 1e3) for key in ("before_K", "after_K"))
    t = say.short(round(change["t_C"], 1), "°C")
    return say("change.uncertainty", t=t, before=before, after=after)


def _remark(say: Wording, remark: Remark) -> Rich:
    values = {
        key: value if key in ("point", "reason") else say.number(value)
        for key, value in remark["values"].items()
    }
    return say(f"remark.{remark['code']}", **values)
