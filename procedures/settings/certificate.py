"""What a certificate says beyond the results, and how it looks."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field

from procedures.settings.budget import Size, _Size
from procedures.settings.quantities import Difference
from procedures.settings.table import Date, Name, Table, Text


def _in_kelvin(size: Size) -> Size:
    if any(amount.ohm or amount.ratio for amount in size.amounts):
        raise ValueError('expected a temperature difference, such as "30 mK", with no ohm or ppm')
    return size


class Laboratory(Table):
    name: Text = ""
    """The laboratory's name."""
    address: Text = ""
    """Its postal address. Line breaks are kept."""
    contact: Text = ""
    """Its telephone, e-mail or web address."""
    country: Annotated[str, Field(pattern="^[A-Z]{2}$")] | None = None
    """Its ISO 3166 code, such as "MX", for the digital certificate."""
    logo: Text | None = None
    """Path of a PNG, JPEG or SVG file."""
    statement: Text = ""
    """The laboratory's own words for the first page, such as its accreditation."""
    cmc: Annotated[_Size, AfterValidator(_in_kelvin)] | None = None
    """The least U that it may report: "30 mK", or a table by temperature."""


Language = Literal["en", "es"]
AMENDABLE_STYLE = ("language", "decimal", "paper", "layout")
"""The keys of `certificate` on which no number depends."""


class Style(Table):
    language: Language = "en"
    """English or Spanish."""
    decimal: Literal["point", "comma"] = "point"
    """The decimal marker."""
    paper: Literal["a4", "letter"] = "a4"
    """The page size."""
    layout: Literal["full", "short"] = "full"
    """The short one leaves out the graphs, the worked example and the table, to fit two pages."""
    coverage_factor: Annotated[float, Field(strict=True, ge=1, le=5)] | None = None
    """The least coverage factor k, such as 2. Without it, the k that gives about 95 %."""
    table_step: Annotated[Difference, Field(ge=0.01)] | None = None
    """Step of the table in the annex. Without it, the round step that fills about a page."""
    template: Text | None = None
    """Path of the laboratory's own Typst template."""

    def amended(self, amendments: Iterable[Mapping[str, Any]], serial: str | None) -> Self:
        """For one probe's certificate, or with None for the documents of the whole run."""
        changes = {
            one["key"].removeprefix("certificate."): one["value"]
            for one in amendments
            if is_of_style(one) and one["serial"] in (None, serial)
        }
        return self.model_copy(update=changes)


def is_of_style(amendment: Mapping[str, Any]) -> bool:
    return amendment["what"] == "detail" and amendment["key"].startswith("certificate.")


class Order(Table):
    number: Name | None = None
    """The certificate's number; several probes add -1, -2 and so on. Without it, from the run."""
    customer: Text = ""
    """The customer's name."""
    address: Text = ""
    """The customer's address. Line breaks are kept."""
    reference: Text = ""
    """The customer's order number."""
    received: Date | None = None
    """When the probes arrived, as in 2027-06-30."""
    method: Text = ""
    """The identifier of the laboratory's written procedure, such as "TP-04, issue 3"."""
    place: Text = ""
    """Where the work was done, if not at the laboratory."""
    ambient_temperature: Text = ""
    """The room's temperature, as it should be printed: "23 °C ± 2 °C"."""
    humidity: Text = ""
    """The room's relative humidity, as it should be printed: "45 % ± 15 %"."""
    operator: Text = ""
    """Who did the work."""
    authoriser: Text = ""
    """Who is to sign. The name is printed under an empty line."""
    remarks: Text = ""
    """Departures from the method, and anything else that the certificate should say."""

    def corrected(self, amendments: Iterable[Mapping[str, Any]]) -> Self:
        changes = {a["key"]: a["value"] for a in amendments if a["what"] == "order"}
        return self.model_validate(self.model_dump() | changes)
