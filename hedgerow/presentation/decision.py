"""Which design the test supports, if any, and on what terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from hedgerow.display import percent
from hedgerow.errors import InputError, listing
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.exports.rates import rate_table
from hedgerow.wording.money import Money


@dataclass(frozen=True)
class Decision:
    heading: str
    text: str
    """What the subject's own verdict does not say, such as how far the choice can be trusted."""
    chosen: str | None = None
    """The design that the test supports."""
    subject: str | None = None
    """The chosen design, or else the only one."""
    terms: str = ""
    """The subject's, in words."""


def decide(result: Findings) -> Decision:
    """Of a result with designs. Reinsurance competes with nothing, since its loss is another."""
    terms = {name: c for name, c in result._terms_by_design().items() if c.underlying is None}
    figures = {name: result.summary["designs"][name] for name in terms}
    tested = {name: seen for name in terms if (seen := figures[name]["out_of_sample"])}
    helping = [name for name in tested if figures[name]["verdict"]["benefit"] == "helps"]
    barred = {name: why for name in helping if (why := _barred(result, name, terms[name]))}
    fit = [name for name in helping if name not in barred]
    aside = [f"{name} seems to help, but {why}." for name, why in barred.items()]
    if not fit:
        only = next(iter(terms)) if len(terms) == 1 else None
        heading = f"The evidence does not support {_called(only) if only else 'any design'}"
        if not tested:
            heading = f'The design "{only}" is untested' if only else "No design was tested"
            aside.append("Without a backtest, terms can be priced but not recommended.")
        elif len(aside) < len(terms) and not only:
            aside.append(f"No{' other' * bool(aside)} design was shown to lower the worst losses.")
            harmful = [name for name in tested if figures[name]["verdict"]["benefit"] == "harms"]
            aside += [f"They rose with {_joined(harmful, 'and')}."] if harmful else []
        offer = Offer.of(terms[only]).text if only else ""
        return Decision(heading, " ".join(aside), None, only, offer)

    def merit(name: str) -> tuple[bool, float, float]:
        """Cover on the outcome itself would always win, so it is chosen only if no other helps."""
        cut = tested[name]["cvar95_cut"]
        return not terms[name].is_on_outcome, cut or 0.0, tested[name]["cvar95_fall"]

    best = max(fit, key=merit)
    alike = [name for name in tested if terms[name].is_on_outcome == terms[best].is_on_outcome]
    rivals = [name for name in alike if name != best and name not in barred]
    said = [*_against(result, best, rivals), *aside]
    if unranked := [name for name in fit if name not in alike]:
        said.append(f"Cover on the yields or losses themselves is not ranked: {listing(unranked)}.")
    heading = f"The evidence supports {_called(best)}"
    return Decision(heading, " ".join(said), best, best, Offer.of(terms[best]).text)


def _called(name: str) -> str:
    return f'the design "{name}"'


def _joined(names: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _barred(result: Findings, name: str, contract: Contract) -> str | None:
    if contract.saw_test_years:
        return "its terms were chosen with the test years in view, so that is no test"
    if name not in result.contracts:
        return "it yields no contract"
    return None if contract.covered_zones else f"it offers no cover for {contract.cover_year}"


def _against(result: Findings, best: str, rivals: list[str]) -> Iterator[str]:
    if not rivals:
        return
    by_verdict: dict[str, list[str]] = {}
    for name in rivals:
        try:
            verdict = result.compare(best, name).verdict
        except InputError:  # They share no test year.
            verdict = "unproven"
        by_verdict.setdefault(verdict, []).append(name)
    for verdict, words, last in (
        ("better", "It did better than", "and"),
        ("unproven", "The test cannot tell it apart from", "or"),
        ("worse", "On the years that they share, it did worse than", "and"),
    ):
        if names := by_verdict.get(verdict):
            yield f"{words} {_joined(names, last)}."
    yield (
        f"It was picked from {len(rivals) + 1} designs by these same test years, which flatters "
        "it: expect a smaller gain."
    )


@dataclass(frozen=True)
class Offer:
    """A contract's terms over its covered zones, with one unit insured in each."""

    contract: Contract
    zones: pd.DataFrame
    """The rows of `rate_table` that have cover."""

    @classmethod
    def of(cls, contract: Contract) -> "Offer":
        table = rate_table(contract)
        return cls(contract, table[table["no_cover"].isna()])

    @property
    def sum_insured(self) -> float | None:
        """The mean. None without cover, or where a zone has no cap."""
        mean = self.zones["sum_insured"].mean(skipna=False)
        return None if pd.isna(mean) else mean

    @property
    def rate(self) -> float | None:
        return self.zones["premium"].mean() / self.sum_insured if self.sum_insured else None

    @property
    def text(self) -> str:
        contract, zones, money = self.contract, self.zones, Money.of(self.contract)
        if zones.empty:
            return f"It offers no cover for {contract.cover_year}."
        where = f" in {len(zones):,} of {len(contract.zones):,} zones" * (len(contract.zones) > 1)
        insures, rate = "has no cap on its payout", ""
        if self.sum_insured:
            spread = _spread(zones["sum_insured"], money)
            insures = f"insures {money.each(self.sum_insured)}{spread}"
            rate = f", a rate of {percent(self.rate)}{_spread(zones['rate'], percent)}"
        often, mean = zones["frequency"], "mean " * bool(_spread(zones["premium"], money))
        return (
            f"For {contract.cover_year}{where}, it {insures}. The {mean}premium is "
            f"{money.each(zones['premium'].mean())}{rate}. It is priced to pay in "
            f"{often.mean():.0%} of seasons{_spread(often, '{:.0%}'.format)}."
        )


def _spread(values: pd.Series, text: Callable[[float], str]) -> str:
    low, high = text(values.min()), text(values.max())
    return "" if low == high else f" on average ({low} to {high} by zone)"
