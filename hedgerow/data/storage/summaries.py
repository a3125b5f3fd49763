"""The shape of `summary.json`, whose designs the registry stores too.

None is a figure that is not defined, such as a ratio to zero.
"""

from typing import Any, Literal, NotRequired, TypedDict

from hedgerow.models.weather.spatial import Dependence

Benefit = Literal["helps", "unproven", "harms"]
PriceVerdict = Literal["held", "too low", "too high", "unproven"]


class Verdict(TypedDict):
    benefit: Benefit
    price: PriceVerdict
    text: str
    flattered: NotRequired[bool]
    """True where a contract is scored against the very yields or losses that it pays on, or on
    years that were in view when its terms were chosen."""
    saw_test_years: NotRequired[bool]
    """True for the second of those reasons."""


def benefit_label(verdict: Verdict, saw_test_years: bool = False) -> str:
    """The benefit as a table shows it."""
    return verdict["benefit"] + " (flattered)" * verdict.get("flattered", saw_test_years)


class WorstYear(TypedDict):
    """The insurer's, with one unit insured in each zone."""

    year: int
    loss_ratio: float
    payout: float
    premium: float


class Metrics(TypedDict):
    """What a design did over all zones, in sample or out of it."""

    zone_years: int
    years: int
    tail_years: int
    paying_years: NotRequired[int]
    """This and the next two are not in versions that earlier releases stored."""
    quiet: NotRequired[bool]
    """Whether the years held neither a severe loss nor the payouts that were priced."""
    chance_of_so_little: NotRequired[float | None]
    """How often a right price would see payouts as low as these."""
    cvar95_fall: float
    cvar95_fall_repriced: float
    cvar95_cut: float | None
    cvar95_cut_repriced: float | None
    share_of_perfect: float | None
    loss_ratio: float | None
    payouts_over_priced: float | None
    hedging_effectiveness: float | None
    probability_of_detection: float | None
    false_alarm_ratio: float | None
    threat_score: float | None
    covered_share: float
    premium: float
    payout: float
    frequency: float
    priced_loss_ratio: float | None
    certainty_equivalent_gain: float | None
    relative_insurance_benefit: float | None
    catastrophic_performance_ratio: float | None
    cvar95_fall_subsidised: float
    meets_quality_standard: bool
    worst_year: WorstYear | None
    uninsured: dict[str, float | None]
    """By measure of the losses, such as "cvar95"; so are the next two."""
    insured: dict[str, float | None]
    cut: dict[str, float | None]
    intervals: dict[str, list[float] | None]
    """By key figure, the two ends."""
    zones_covered: NotRequired[int]
    """Those with cover in any year. This and the next are not in earlier releases' versions."""
    zones_worse: NotRequired[int]
    """Those of them whose own CVaR95 was higher with cover."""


class ContractSummary(TypedDict):
    """The final contract, with each field of `ZonePrice` as a mean over covered zones."""

    zones: int
    zones_covered: int
    premium: float
    burn_cost: float
    loading: float
    uncertainty: float
    risk_charge: float
    capital_charge: float
    top_up: float
    expenses: float
    subsidy: float
    standard_error: float
    burn_low: float | None
    burn_high: float | None
    fitted_burn: float
    out_of_fold_burn: float | None
    law_burn: float | None
    probable_maximum: float | None
    region_burn: float
    credibility: float
    frequency: float


class ClimateCost(TypedDict):
    """The final contract under another climate, as means over its covered zones."""

    burn_cost: float
    premium: float
    frequency: float


class FoldSummary(TypedDict):
    fitted_years: list[int]
    test_years: list[int]
    zones_covered: int
    price: float
    no_contract: str | None
    fit: dict[str, float | str | None]
    """Those of the method's own figures that are single values."""


class DesignSummary(TypedDict):
    method: str
    cover_year: int
    price: float
    """Of one unit of yield, in the final contract's money; 1 without prices."""
    backtest_unit: str | None
    saw_test_years: NotRequired[bool]
    """If true, `out_of_sample` holds a backtest that is not. Earlier releases did not store it."""
    verdict: Verdict
    contract: ContractSummary
    fit: dict[str, Any]
    """`Fit.details`, which only the method itself can interpret."""
    in_sample: Metrics | None
    out_of_sample: Metrics | None
    folds: list[FoldSummary]
    climates: dict[str, ClimateCost]
    warnings: list[str]


class Assumptions(TypedDict):
    yields: dict[str, str | float] | None
    """The keys of `[yields]` that shape the trend."""
    price: float | None
    """Of one unit of yield."""
    stated_price: str | None
    """The one price that the study gives in place of a file, with its unit."""
    half_life: float | None
    refit_every: int
    risk_aversion: float
    revenue: float | str
    drift_per_year: dict[str, float]


class StudySummary(TypedDict):
    study: str
    hedgerow: str
    seed: int
    zones: int
    cover_year: int
    unit: str
    validation: str | None
    test_years: list[int] | None
    backtest_unit: str | None
    assumptions: Assumptions
    notes: list[str]
    suspects: list[str]
    tau_by_distance: list[Dependence]
    designs: dict[str, DesignSummary]
