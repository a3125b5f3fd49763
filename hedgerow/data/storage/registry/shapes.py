"""The shapes of the registry's documents, and of what it answers."""

from typing import Any, TypedDict, final

from hedgerow.data.storage.summaries import DesignSummary, Verdict


class _Valuation(TypedDict):
    cover_year: int
    price: float
    """Of the crop; 1 where the study has no prices."""


@final
class AnalysisMetrics(_Valuation):
    """An analysis keeps its figures in its content."""


@final
class ContractMetrics(_Valuation, DesignSummary):
    """A design's part of the summary."""


Columns = dict[str, list[Any]]
"""A table, by column."""


class History(TypedDict):
    """What a contract's papers need besides its terms, metrics and backtest."""

    release: str
    validation: str | None
    pricing: dict[str, Any]
    data_notes: list[str]
    burn: Columns | None
    """`payout` has a row for each `zone`, and in it a value or None for each `year`."""
    zones: Columns
    observed: dict[str, Any] | None
    series: dict[str, dict[str, Any]]
    is_abridged: bool
    oasis: dict[str, Columns]
    oasis_note: str | None


class Change(TypedDict):
    """How a candidate's CVaR95 differs from the promoted contract's, on years that neither saw."""

    years: int
    new_years: list[int]
    cvar95_change: float | None
    interval: list[float] | None
    text: str


class Comparison(Change):
    with_version: int
    drift: list[str]
    unlike: list[str]
    """What keeps any rule from putting one in the other's place."""


class Registration(TypedDict):
    """What became of one design of a run: its entry in `registry.json`."""

    id: str
    version: int
    new: bool
    promoted: int | None
    latest: int
    comparison: Comparison | None


class PastPromotion(TypedDict):
    version: int
    created: str
    reason: str


class Promoted(TypedDict):
    id: str
    version: int
    replaced: int | None
    verdict: Verdict


class VersionRow(TypedDict):
    id: str
    version: int
    kind: str
    method: str
    created: str
    promoted: bool
    cover_year: int
    premium: float | None
    cvar95_cut: float | None
    loss_ratio: float | None
    verdict: str | None
    flattered: bool


class VersionCheck(TypedDict):
    id: str
    version: int
    fault: str | None


class VersionRecord(TypedDict):
    """Everything about a version but its terms and the backtest's rows."""

    id: str
    version: int
    promoted: bool
    kind: str
    method: str
    code_version: str
    seed: int
    study: dict[str, Any]
    """The keys of the study file, in the release that stored it."""
    inputs: dict[str, str]
    metrics: ContractMetrics | AnalysisMetrics
    comparison: Comparison | None
    created: str
    promotions: list[PastPromotion]
