"""A thermometer that is to be calibrated."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from procedures.settings.bench import Sensor
from procedures.settings.budget import ProbeBudget
from procedures.settings.certificate import Language
from procedures.settings.leads import check_leads
from procedures.settings.outputs import check_output, nominal_not_required, with_usual_sensor
from procedures.settings.quantities import (
    Difference,
    Length,
    Resistance,
    Temperature,
)
from procedures.settings.table import Date, Name, Table, Text
from procedures.settings.tolerance import ToleranceTest


class Described(Table):
    """What a certificate says of a thermometer, be it from a run or from a table."""

    description: Text = ""
    """What it is, for the certificate."""
    maker: Text = ""
    """Its maker, for the certificate."""
    model: Text = ""
    """Its model, for the certificate."""
    condition: Text = ""
    """Its condition as received, for the certificate."""
    immersion: Length | None = None
    """Its depth of immersion, for the certificate."""
    insulation: Text = ""
    """Its insulation resistance, as it should be printed: "> 100 MΩ at 100 V and 23 °C"."""


class Probe(Described, Sensor):
    model_config = ConfigDict(json_schema_extra=nominal_not_required)

    serial: Name
    """Its serial number, which names its results."""
    nominal: Annotated[Resistance, Field(ge=0.1, le=20_000)]
    """Its resistance at 0 °C, within about 2 %. An indicator or a transmitter needs none."""
    output: Literal["resistance", "temperature", "current"] = "resistance"
    """A bare probe, one with an indicator, or a 4-20 mA transmitter."""
    span: Annotated[list[Temperature], Field(min_length=2, max_length=2)] | None = None
    """A transmitter's temperatures at 4 mA and at 20 mA."""
    resolution: Annotated[Difference, Field(ge=1e-6, le=10)] | None = None
    """The last digit of an indicator's display, or the step of a transmitter's output."""
    max_temperature: Temperature
    """The most it tolerates."""
    min_temperature: Temperature | None = None
    """The least it tolerates."""
    fit: Literal["cvd", "its90"] | None = None
    """The equation to fit. Leave it out for a tolerance test alone."""
    subranges: list[Annotated[int, Field(ge=1, le=11)]] | None = None
    """ITS-90 sub-ranges by their NIST numbers. Without it, they are chosen from the points."""
    tolerance: ToleranceTest | None = None
    """A tolerance test, in place of a fit or beside it."""
    wires: Literal[2, 3, 4] = 4
    """How many wires connect it to the readout."""
    lead_resistance: Resistance | None = None
    """Of one lead. It is subtracted twice with 2 wires, and once with 3."""
    leads_cancelled: Annotated[bool, Field(strict=True)] = False
    """With 3 wires: whether a `manual` or `generic` readout is set to cancel the leads itself."""
    customer: Text = ""
    """Its customer. Without it, that of `order`."""
    address: Text = ""
    """Its customer's address. One probe may give it for all of that customer's."""
    order_number: Text = ""
    """Its customer's order number, in place of `order.reference`."""
    certificate_number: Name | None = None
    """The number of its certificate, in place of one made from `order.number`."""
    language: Language | None = None
    """The language of its certificate, in place of `certificate.language`."""
    received: Date | None = None
    """When it arrived, in place of `order.received`."""
    remarks: Text = ""
    """Printed on its certificate alone, after `order.remarks`."""
    previous: Annotated[Text, Field(min_length=1)] | None = None
    """Its last calibration, for the as-found errors: the path of a file, or "history"."""
    as_found_limit: Difference | None = None
    """The largest as-found error that passes. Without it, the two calibrations' U combined."""
    interval_months: Annotated[int, Field(strict=True, ge=1, le=240)] | None = None
    """When `prtcal due` expects it back. It is not printed."""
    uncertainty: ProbeBudget = Field(default_factory=ProbeBudget)
    """Uncertainty components that belong to this probe."""

    @model_validator(mode="before")
    @classmethod
    def _usual_sensor(cls, given: Any) -> Any:
        return with_usual_sensor(given)

    @model_validator(mode="after")
    def _suits_its_output(self) -> Self:
        check_output(self)
        check_leads(self)
        if self.tolerance:
            self.tolerance.take_span(self.span)
        return self
