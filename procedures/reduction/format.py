"""The whole of results.json. A key's suffix is its unit; a difference in temperature is in K.

Every key is always present, with None where there is no value. Dates are ISO 8601 in UTC.
"""

from typing import Any, Literal, NotRequired, TypedDict

FORMAT = 1

COMPONENTS = {
    "repeatability": "Repeatability",
    "drift": "Drift during the readings",
    "resolution": "Resolution of the readout",
    "readout": "Readout",
    "standard-resistor": "Standard resistor",
    "resistor-drift": "Drift of the standard resistor",
    "resistor-temperature": "Temperature of the standard resistor",
    "leads": "Lead resistance",
    "reference-calibration": "Calibration of the reference",
    "reference-drift": "Drift of the reference",
    "axial": "Axial uniformity",
    "radial": "Radial uniformity",
    "loading": "Loading",
    "stem-conduction": "Stem conduction",
    "cell": "Fixed-point cell",
    "head": "Head of a cell with no depth",
    "ice-bath": "Ice bath",
    "self-heating": "Self-heating",
    "r-tpw": "Measurement of R(TPW)",
    "r-tpw-change": "Change in R(TPW)",
    "zero-change": "Change in the indication at 0 °C",
    "hysteresis": "Hysteresis",
    "other": "Other",
    "stated": "As stated in the table",
    "non-uniqueness": "Non-uniqueness of the ITS-90",
    "interpolation": "Interpolation of an industrial thermometer",
    "cvd-error": "Callendar-Van Dusen against the ITS-90",
    "residuals": "Residuals of the fit",
}
"""The `name` of every budget line, with its English title."""


class BudgetLine(TypedDict):
    name: str
    """A key of COMPONENTS."""
    of: str | None
    """The instrument or thermometer that it belongs to."""
    origin: Literal["measured", "entered", "computed"]
    distribution: Literal["normal", "rectangular"] | None
    u_K: float | None
    """Its contribution, as a standard uncertainty. None means not evaluated."""
    dof: float | None
    """None means infinite."""
    value: float | None
    """The limit, U or standard uncertainty, in `unit`. u_K = |sensitivity| · value / divisor."""
    unit: Literal["K", "ohm", "A"] | None
    divisor: float | None
    sensitivity: float | None
    """In K for each `unit`."""


Shape = Literal["rectangular", "trapezoidal"]


class Correction(TypedDict):
    name: Literal["leads", "head", "pressure", "cell-offset", "to-tpw"]
    """"to-tpw" carries an ice reading, or a comparison near 0 °C, to 0.01 °C."""
    dt_K: float
    dr_ohm: float
    """What was added to the mean reading; `dt_K` is the same as a temperature."""


class Point(TypedDict):
    first: int | None
    """The measurement's first row, by which an amendment names it. None from a table."""
    name: str | None
    """"Zn", "H2O", "ice" and so on; None in a comparison."""
    stage: str
    """"down" or "up" in a comparison; "final" for the last water reading; otherwise ""."""
    source: str | None
    utc: str | None
    nominal_C: float
    t_C: float
    r_ohm: float
    """At the working current, after `corrections`. Like all else in Ω, and like W, it is None
    for an indicator or a transmitter, which has the next three keys instead."""
    indicated_C: float | None
    """The mean reading after `corrections`. A transmitter's follows from its span."""
    error_K: float | None
    """`indicated_C` minus `t_C`."""
    loop_A: float | None
    """A transmitter's current."""
    r_read_ohm: float
    """The mean reading."""
    corrections: list[Correction]
    samples: int | None
    r_tpw_ohm: float | None
    """The R(TPW) that forms this W."""
    W: float | None
    Wr: float | None
    """The reference function at `t_C`."""
    r_zero_power_ohm: float | None
    W_zero_power: float | None
    self_heating_K: float | None
    """At the working current."""
    hysteresis_K: float | None
    """Reading on the way up minus reading on the way down, at this nominal temperature."""
    residual_K: float | None
    """The calibration's temperature for this point's resistance (or W), minus `t_C`."""
    u_K: float | None
    """Combined standard uncertainty of `r_ohm` at `t_C`, of the lines that were evaluated."""
    U_K: float | None
    """Expanded, for about 95 %. Like every U here, it is never below the laboratory's CMC."""
    k: float | None
    distribution: Shape | None
    """Named where k is below 2."""
    at_cmc: bool
    """Whether U was raised to the CMC."""
    check_point: bool
    """Measured and reported, but not fitted."""
    dof: float | None
    """Effective degrees of freedom. None means infinite."""
    U_W: float | None
    """Expanded uncertainty of W, in which the standard resistor cancels."""
    k_W: float | None
    u_zero_power_K: float | None
    U_zero_power_K: float | None
    k_zero_power: float | None
    U_W_zero_power: float | None
    budget: list[BudgetLine]


class OmittedPoint(TypedDict):
    first: int
    name: str | None
    nominal_C: float
    reason: str


class WaterReading(TypedDict):
    first: int | None
    stage: Literal["received", "cycle", "after", "final", "point"]
    """"point" is a comparison point near 0 °C, where there was no precheck."""
    cycle: int
    after: str | None
    """The fixed point that it follows."""
    source: str | None
    by: Literal["H2O", "ice", "comparison"]
    utc: str | None
    r_tpw_ohm: float
    """At the working current, after `corrections`."""
    r_read_ohm: float
    corrections: list[Correction]
    r_zero_power_ohm: float | None
    change_K: float | None
    """From the reading before."""
    u_K: float | None
    U_K: float | None
    k: float | None
    U_ohm: float | None
    U_zero_power_ohm: float | None


class Water(TypedDict):
    readings: list[WaterReading]
    """In the order taken."""
    received_ohm: float | None
    before_ohm: float | None
    """The last before the points, after any thermal cycling."""
    final_ohm: float | None
    change_K: float | None
    """From `before_ohm` to `final_ohm`."""
    U_ohm: float | None
    """Of the R(TPW) that the calibration uses."""
    k: float | None
    U_zero_power_ohm: float | None


class CurveUncertainty(TypedDict):
    """What a certificate says of U(t), beside the table in the calibration."""

    k: list[float]
    """The least and the most over the range."""
    distribution: Shape | None
    """Where k is least, if that is below 2."""
    at_cmc: bool
    """Whether U was raised to the CMC anywhere."""
    water_cell_U_K: float
    t_C: list[float]
    U_water_cell_K: list[float]
    """For a user who measures R(TPW) in a water cell that is good to `water_cell_U_K`."""


Verdict = Literal["pass", "conditional pass", "conditional fail", "fail", "outside range"]


class TolerancePoint(TypedDict):
    t_C: float
    r_ohm: float
    r_standard_ohm: float
    """The standard curve at `t_C`."""
    error_K: float
    """The standard curve's temperature for `r_ohm`, minus `t_C`; or the point's own error."""
    limit_K: float | None
    """None outside the class's range of validity."""
    U_K: float | None
    k: float | None
    guard_K: float
    verdict: Verdict


class Tolerance(TypedDict):
    specification: str
    """Such as "IEC 60751:2022 class A"."""
    curve: str
    """The standard curve: "385" and so on. None for an indicator or a transmitter."""
    r0_ohm: float
    valid_C: list[float] | None
    rule: Literal["simple", "guard-band", "four-outcomes"]
    """The decision rule of ILAC G8:09/2019, 4.2."""
    guard_factor: float
    """The guard band is this times U."""
    verdict: Verdict
    """The worst of the points inside the range of validity."""
    points: list[TolerancePoint]
    assumed: list[Literal["rule", "construction", "limits"]]
    """What nobody stated. "limits" are a class's figures, not checked against its standard."""
    least_ratio: float | None
    """The least of limit / U among the points that were judged."""
    notes: list[str]


class Criterion(TypedDict):
    point: Literal["Ga", "Hg", "Ag"]
    W: float
    relation: Literal[">=", "<="]
    limit: float
    met: bool
    interpolated: bool
    """True where W comes from the curve, because that point was not measured."""


class Quality(TypedDict):
    alpha: float | None
    """(R(100 °C) − R(0 °C)) / (100 · R(0 °C)), from the calibration."""
    grade: str | None
    purity: list[Criterion]
    """The ITS-90's criteria for an SPRT, for the points within the calibrated range."""
    sprt: bool | None
    """Whether they are met. None where none could be tested."""
    cvd_error_K: float | None
    """The most by which CVD through these points departs from the ITS-90."""


class Draft(TypedDict):
    """One reason why a certificate is only a draft."""

    code: Literal["incomplete-budget", "overdue", "unfinished", "missing-content", "no-font"]
    items: list[str]
    """Keys of COMPONENTS; names of equipment; the run's state; or keys of the settings."""
    message: str


class Remark(TypedDict):
    """A warning that bears on the result, and so stands on the certificate."""

    code: str
    """A key under [remark] in daq/certificates/languages/en."""
    values: dict[str, str]
    """What fills that phrase, as it is printed."""


Status = Literal["calibrated", "passed", "failed", "rejected", "dropped", "incomplete"]


class ProbeResults(TypedDict):
    serial: str
    status: Status
    """With a tolerance test, "passed" or "failed" (conditionally too), with or without a fit.
    "rejected" is unstable, "dropped" had a fault, and "incomplete" has too few points."""
    reason: str | None
    file_stem: str | None
    """What its files in the run folder are called, less their endings."""
    readout: str | None
    channel: int | None
    output: Literal["resistance", "temperature", "current"]
    span_C: list[float] | None
    """A transmitter's temperatures at 4 mA and at 20 mA."""
    resolution_K: float | None
    """An indicator's last digit, or a transmitter's step."""
    current_A: float | None
    second_current_A: float | None
    digest: str
    """SHA-256 of the readings behind this probe's results, the reference's included."""
    started_utc: str | None
    measured_utc: str | None
    """Those of the run, or of the probe's own load where there were several. None in a table."""
    points: list[Point]
    """In the order measured."""
    omitted: list[OmittedPoint]
    water: Water
    calibration: dict[str, Any] | None
    """At the working current, as in its calibration file. `thermometry.from_dict` gives its
    curve, and `thermometry.uncertainty.from_dict` its U(t)."""
    calibration_zero_power: dict[str, Any] | None
    curve_uncertainty: CurveUncertainty | None
    fit_budget: list[BudgetLine]
    """What U(t) holds beyond the points' own budgets, each line at its largest."""
    tolerance: Tolerance | None
    quality: Quality | None
    immersion: list[dict[str, Any]]
    """Its immersion test in each source. docs/mishaps.md lists the keys."""
    warnings: list[str]
    remarks: list[Remark]
    draft: list[Draft]
    """Empty when nothing stands in the way of signing."""
    customer: str
    """Its own customer, or else the order's."""
    as_found: dict[str, Any] | None
    """The errors of its previous calibration. docs/trays.md lists the keys."""
    joined: list[dict[str, Any]]
    """The other runs whose points are among its own. docs/trays.md lists the keys."""


class Equipment(TypedDict):
    name: str
    role: Literal["readout", "resistor", "source", "reference", "check", "room"]
    description: str
    driver: str | None
    point: str | None
    """The ice bath or cell that a source holds."""
    cell_serial: NotRequired[str | None]
    """The cell's own serial number. It is added when the results are stored."""
    maker: str
    model: str
    serial: str
    firmware: str
    certificate: str
    due: str | None
    overdue: bool
    """On the day of the run's last measurement."""
    r_tpw_ohm: float | None
    """Of a thermometer: the R(TPW) used."""
    r_tpw_origin: str | None
    """"its calibration", "the bench file", or the check that gave it."""
    r_ohm: float | None
    t_C: float | None
    """Of a standard resistor: what its ratios were multiplied by, and its temperature."""


class PlateauCheck(TypedDict):
    point: str
    source: str
    thermometer: str
    start_ohm: float
    end_ohm: float
    change_K: float
    limit_K: float


class Comparison(TypedDict):
    """The reference at one measurement. docs/mishaps.md explains the keys."""

    first: int
    source: str
    nominal_C: float
    t_C: float
    display_C: float | None
    minus_display_K: float | None
    display_accuracy_K: float | None
    earlier_K: float | None
    second_minus_reference_K: float | None


class Amendment(TypedDict):
    utc: str
    what: str
    """"omit-point", with `serial` and `first`; "order", "detail" or "uncertainty", with `key`
    and `value`; or "recalculation"."""
    reason: str
    serial: str | None
    first: int | None
    batch: int | None
    """Amendments with the same number make one revision together."""
    key: str | None
    value: Any


class RoomConditions(TypedDict):
    instrument: str
    range_C: list[float]
    humidity_percent: list[float] | None
    """Each is the lowest and the highest reading."""
    readings: int
    missed: int
    """How many times the logger gave none."""


class Results(TypedDict):
    format: int
    simulated: bool
    run_id: str
    program: str
    """The prtcal that made the run."""
    state: Literal["new", "open", "finished", "failed", "stopped"]
    reason: str | None
    method: Literal["comparison", "fixed-points", "table", "survey", "log"]
    created_utc: str | None
    started_utc: str | None
    measured_utc: str | None
    """The last measurement: the date of the calibration."""
    ended_utc: str | None
    digest: str
    """SHA-256 of the readings of all accepted measurements; docs/results.md has the recipe."""
    revision: int
    """The number of amendments."""
    amendments: list[Amendment]
    equipment: list[Equipment]
    room: RoomConditions | None
    checks: list[PlateauCheck]
    comparisons: list[Comparison]
    warnings: list[str]
    draft: list[Draft]
    """The reasons that hold for every probe. Each probe's own list repeats them."""
    probes: dict[str, ProbeResults]
