"""Every statistic that makes one number from a window of weather, each defined once.

A statistic takes a value for each period, may then follow runs of periods, and reduces what it has
to one number. Three modules interpret those steps, and none of them knows a statistic by its name:
`reducers` on arrays, `models/outlook/bounds` on intervals, and the workbook's `reading_cells` as
spreadsheet formulas. So a new statistic that is made of these steps is one entry in `STATISTICS`.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

Value = Literal["value", "excess", "shortfall", "is above", "is below", "meets conditions"]
"""What a period counts for: the variable's own value; how far that is above or below the threshold,
or else 0; 1 where it is above or below the threshold; or 1 where all of `when` holds."""
Run = Literal["length", "paid days", "moving total"]
"""What a period then counts for: how many periods in a row have had the value 1; 1 where that
length is past `beyond` and within `up_to`; or the total of the last `days` values."""
Reduction = Literal["sum", "mean", "min", "max", "water balance", "sowing"]
"""A mean weighs each period by its days. The last two are whole rules: `Crop` and `Sowing`."""

KEY_OF_STEP: dict[Value | Run | Reduction, str] = {
    "excess": "threshold",
    "shortfall": "threshold",
    "is above": "threshold",
    "is below": "threshold",
    "moving total": "days",
    "meets conditions": "when",
    "water balance": "crop",
}
"""The key of an index that a step needs."""
REDUCTIONS_OF_RUN: dict[Run, tuple[Reduction, ...]] = {
    "length": ("max",),
    "paid days": ("sum",),
    "moving total": ("min", "max"),
}
"""Those that have a meaning, and that the interpreters support."""


_OWN, _PERIODS, _DEGREE_DAYS = "{unit}", "{step}s", "{unit} days"


@dataclass(frozen=True, kw_only=True)
class Statistic:
    value: Value = "value"
    run: Run | None = None
    reduction: Reduction
    pays: Literal["above", "below"] | None = None
    """The side that harms a crop, if that is always the same. A phase may still say otherwise."""
    words: str
    """A template of {variable}, {threshold}, {days}, {step}, {when} and {place} in a run."""
    unit: str = _OWN
    """A template, in which {unit} is the variable's own and {step} is a day or a longer period."""

    def __post_init__(self) -> None:
        if self.run and self.reduction not in REDUCTIONS_OF_RUN[self.run]:
            raise ValueError(f"a {self.run} can be reduced by {REDUCTIONS_OF_RUN[self.run]}")
        if self.run in ("length", "paid days") and self.value in ("value", "excess", "shortfall"):
            raise ValueError("a run is of periods whose value is 0 or 1")

    @property
    def keys(self) -> set[str]:
        """Those that an index with this statistic needs. It may have none of the others."""
        steps = self.value, self.run, self.reduction
        return {key for step, key in KEY_OF_STEP.items() if step in steps}

    @property
    def needs_days(self) -> bool:
        """A threshold, or a number of days, means nothing to longer periods."""
        return bool(self.keys & {"threshold", "days"})

    @property
    def pays_each_run(self) -> bool:
        """Whether a phase's strikes are lengths of a run, and not levels of the index."""
        return self.run == "paid days"


STATISTICS = {
    "total": Statistic(reduction="sum", words="total {variable}"),
    "mean": Statistic(reduction="mean", words="mean {variable}"),
    "min": Statistic(reduction="min", words="lowest {variable}"),
    "max": Statistic(reduction="max", words="highest {variable}"),
    "degree-days-above": Statistic(
        value="excess",
        reduction="sum",
        pays="above",
        words="degree days of {variable} above {threshold}",
        unit=_DEGREE_DAYS,
    ),
    "degree-days-below": Statistic(
        value="shortfall",
        reduction="sum",
        pays="above",
        words="degree days of {variable} below {threshold}",
        unit=_DEGREE_DAYS,
    ),
    "days-above": Statistic(
        value="is above",
        reduction="sum",
        pays="above",
        words="number of days with {variable} above {threshold}",
        unit=_PERIODS,
    ),
    "days-below": Statistic(
        value="is below",
        reduction="sum",
        pays="above",
        words="number of days with {variable} below {threshold}",
        unit=_PERIODS,
    ),
    "dry-run": Statistic(
        value="is below",
        run="length",
        reduction="max",
        pays="above",
        words="longest run of days with {variable} below {threshold}",
        unit=_PERIODS,
    ),
    "wettest": Statistic(
        run="moving total", reduction="max", words="highest {days}-day total of {variable}"
    ),
    "driest": Statistic(
        run="moving total",
        reduction="min",
        pays="below",
        words="lowest {days}-day total of {variable}",
    ),
    "count": Statistic(
        value="meets conditions",
        reduction="sum",
        pays="above",
        words="number of {step}s with {when}",
        unit=_PERIODS,
    ),
    "longest-run": Statistic(
        value="meets conditions",
        run="length",
        reduction="max",
        pays="above",
        words="longest run of {step}s with {when}",
        unit=_PERIODS,
    ),
    "every-run": Statistic(
        value="meets conditions",
        run="paid days",
        reduction="sum",
        pays="above",
        words="number of {step}s{place} in all runs with {when}",
        unit=_PERIODS,
    ),
    "wrsi": Statistic(
        reduction="water balance",
        pays="below",
        words="share of the crop's need for water that {variable} meets",
        unit="per cent",
    ),
    "sowing": Statistic(reduction="sowing", pays="above", words="{step} of sowing"),
}
UNNAMED = replace(STATISTICS["mean"], words="{variable}")
"""Format 1 lets a contract leave a mean unnamed. A study's is named once its variable is known."""

if TYPE_CHECKING:
    StatisticName = str
else:
    StatisticName = Literal[tuple(STATISTICS)]
