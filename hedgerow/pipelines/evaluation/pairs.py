"""Is one design better than another? Both are measured on the same resamples of whole years."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from hedgerow.display import TextRows, aligned, card, grid, paragraphs, percent, ratio
from hedgerow.errors import InputError
from hedgerow.models.risk.metrics import SHARES, Figures
from hedgerow.pipelines.evaluation.evaluate import interval, is_quiet, paired_figures
from hedgerow.pipelines.evaluation.verdict import MIN_TEST_YEARS, QUIET, hindsight, leniency

Ranking = Literal["better", "worse", "unproven"]
_KEYS = ["zone", "year"]
_FALLS = ("cvar95_fall", "cvar95_fall_repriced")
_ROUNDING = 1e-9


def points(share: float | None) -> str:
    """A difference between two shares, in percentage points."""
    return "n/a" if share is None else f"{100 * share:+z.1f}"


def _signed(value: float | None) -> str:
    return "n/a" if value is None else f"{value:+z.2f}"


class _Format(NamedTuple):
    name: str
    value: Callable[[float | None], str]
    difference: Callable[[float | None], str]


MEASURES = {
    "cvar95_cut": _Format("CVaR95 cut", percent, points),
    "cvar95_cut_repriced": _Format("CVaR95 cut, repriced", percent, points),
    "share_of_perfect": _Format("Share of perfect", percent, points),
    "loss_ratio": _Format("Loss ratio", ratio, _signed),
}


class Gap(NamedTuple):
    """One measure: each design's figure, a less b, and the interval of that. None is undefined."""

    a: float | None
    b: float | None
    difference: float | None
    low: float | None
    high: float | None

    @property
    def sign(self) -> int:
        """1 or -1 where the difference and its whole interval are on that side of zero; else 0."""
        if self.difference is None or self.low is None or self.high is None:
            return 0
        span = self.difference, self.low, self.high
        return int(min(span) > 0) - int(max(span) < 0)


@dataclass(frozen=True, repr=False)
class PairedDifference:
    """What `Result.compare` returns: design `a` minus design `b` in the backtest.

    Attributes
    ----------
    a, b : str
        The names of the two designs.
    verdict : str
        "better" if `a` lowered the mean of the worst 5% of losses by more than `b` did, over the
        whole 90% interval. That must hold both at the premiums charged and at premiums rescaled
        to fit the payouts. "worse" is the opposite. Otherwise it is "unproven", which does not
        mean that they are equal. It is always "unproven" with fewer than eight test years, or if
        those years held no loss severe enough to test both designs. A design with
        `saw_test_years` is never found to be the better one.
    text : str
        The verdict and its reason, in words.
    table : pandas.DataFrame
        The figures behind the verdict. The rows are `cvar95_cut`, `share_of_perfect` and
        `loss_ratio`, as in `Result.table`, and `cvar95_cut_repriced`, which is the cut at the
        rescaled premiums. The columns are `a`, `b`, `difference`, and the ends `low` and `high` of
        the difference's 90% interval. All are ratios: a difference of 0.05 in the cut is 5
        percentage points. A figure that is not defined is NaN.
    gaps : dict
        The rows of `table` as named tuples, with None in place of NaN.
    years, zone_years : int
        The number of years, and of pairs of a zone and a year, in which both were tested.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
    >>> difference = result.compare("cvar", "baseline")
    >>> difference.verdict, difference.years
    ('better', 25)
    >>> difference.table.loc["cvar95_cut", ["a", "b", "difference"]].round(2).to_dict()
    {'a': 0.59, 'b': 0.22, 'difference': 0.38}
    """

    a: str
    b: str
    years: int
    zone_years: int
    verdict: Ranking
    text: str
    gaps: dict[str, Gap]

    @property
    def table(self) -> pd.DataFrame:
        """By measure: `a`, `b`, their `difference`, and its 90% interval from `low` to `high`."""
        return pd.DataFrame(self.gaps.values(), pd.Index(self.gaps, name="measure"), dtype=float)

    @property
    def rows(self) -> TextRows:
        rows = [["Measure", self.a, self.b, "Difference", "90% interval"]]
        for key, (name, value, signed) in MEASURES.items():
            gap = self.gaps[key]
            ends = "n/a" if gap.low is None else f"{signed(gap.low)} to {signed(gap.high)}"
            rows.append([name, value(gap.a), value(gap.b), signed(gap.difference), ends])
        return rows

    def __repr__(self) -> str:
        return f"{self.text}\n\n{aligned(self.rows)}"

    def _repr_html_(self) -> str:
        return str(card(f"{self.a} against {self.b}", paragraphs([self.text]), grid(self.rows)))


@dataclass(frozen=True)
class Pairing:
    """Compares designs, and resamples each only once for all its pairs."""

    tested: Mapping[str, pd.DataFrame]
    """By design, its experience in the backtest."""
    seed: int
    strict: bool
    saw_test_years: Collection[str] = ()
    """The designs whose terms were chosen with the test years in view."""
    _measured: dict[tuple[str, bytes], tuple[Figures, Figures]] = field(default_factory=dict)

    def difference(self, a: str, b: str) -> PairedDifference:
        first, second = (self.tested[name].set_index(_KEYS).index for name in (a, b))
        in_a, in_b = first.isin(second), second.isin(first)
        if not in_a.any():
            raise InputError(f"{a!r} and {b!r} were tested in no zone and year in common.")
        (of_a, drawn_a), (of_b, drawn_b) = self._figures(a, in_a), self._figures(b, in_b)

        def gap(key: str) -> Gap:
            values = of_a[key], of_b[key], _less(of_a[key], of_b[key])
            a, b, difference = (float(v[0]) if np.isfinite(v[0]) else None for v in values)
            drawn = _less(drawn_a[key], drawn_b[key])
            ends = None if difference is None else interval(drawn, key in SHARES)
            return Gap(a, b, difference, *(ends or (None, None)))

        gaps = {key: gap(key) for key in [*MEASURES, *_FALLS]}
        years = int(first[in_a].get_level_values("year").nunique())
        quiet = is_quiet(self.tested[a][in_a]) or is_quiet(self.tested[b][in_b])
        verdict, text = _judge(a, b, gaps, years, quiet, self.saw_test_years)
        for name, shared in ((a, in_a), (b, in_b)):
            if not self.tested[name]["premium"][shared].any():
                text += f" {name} offered no cover in those years."
            if name in self.saw_test_years:
                text += f" {hindsight(f'The terms of {name}')}."
        shown = {key: gaps[key] for key in MEASURES}
        text += leniency(self.strict)
        return PairedDifference(a, b, years, int(in_a.sum()), verdict, text, shown)

    def _figures(self, name: str, shared: np.ndarray) -> tuple[Figures, Figures]:
        if (key := (name, shared.tobytes())) not in self._measured:
            rows = self.tested[name][shared]
            # Designs with other test years may count in another year's money.
            level = rows["price_level"].iloc[0] if "price_level" in rows else 1.0
            seen, drawn = (
                {k: x / level if k in _FALLS else x for k, x in each.items()}
                for each in paired_figures(rows, self.seed)
            )
            self._measured[key] = seen, drawn
        return self._measured[key]


def _less(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Rounding must not make one of two equal designs the better in every resample."""
    return np.where(np.isclose(a, b, rtol=_ROUNDING, atol=0), 0.0, a - b)


def _judge(
    a: str, b: str, gaps: dict[str, Gap], years: int, quiet: bool, saw_test_years: Collection[str]
) -> tuple[Ranking, str]:
    """It rests on the fall in CVaR95, which unlike the cut is defined in every resample."""
    fall, cut = gaps["cvar95_fall"], gaps["cvar95_cut"]
    over = f"over {years} test {'year' if years == 1 else 'years'}"
    if not (fall.difference or fall.low or fall.high):
        return "unproven", f"Unproven: {over} {a} and {b} left the worst 5% of losses the same."
    more = (fall.difference or 0) > 0
    seen = f"{over} {a} cut the worst 5% of losses by {'more' if more else 'less'} than {b}"
    if cut.low is not None:
        seen += (
            f" ({points(cut.difference)} percentage points; "
            f"90% interval: {points(cut.low)} to {points(cut.high)})"
        )
    if years < MIN_TEST_YEARS:
        return "unproven", f"Unproven: {seen}, but so few years cannot settle it."
    if quiet:
        return "unproven", f"Unproven: {seen}, but {QUIET} both."
    if not fall.sign or (cut.low is not None and not cut.sign):
        return "unproven", f"Unproven: {seen}, which chance could explain."
    if gaps["cvar95_fall_repriced"].sign != fall.sign:
        return "unproven", f"Unproven: {seen}, but at prices that fit their payouts it may not."
    if (a if more else b) in saw_test_years:
        return "unproven", f"Unproven: {seen}, but only later seasons can confirm it."
    verdict: Ranking = "better" if more else "worse"
    return verdict, f"{a} is {verdict} than {b}: {seen}."
