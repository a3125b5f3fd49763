"""Compare a candidate with the promoted contract, and apply the study's rule of promotion."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgerow.data.crops.crop_names import same_crop
from hedgerow.data.crops.crop_units import quantity, usual_currency
from hedgerow.data.crops.policies import insured_crop
from hedgerow.data.crops.valuation import PayoutUnit
from hedgerow.data.storage.registry.records import Stored
from hedgerow.data.storage.registry.shapes import Change, Comparison
from hedgerow.data.study.study_file import Study
from hedgerow.errors import listing
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.zone_price import ZonePrice
from hedgerow.models.risk.measures import Measure
from hedgerow.models.risk.metrics import LEVEL
from hedgerow.models.risk.shares import share_of
from hedgerow.pipelines.evaluation.evaluate import interval, is_quiet, resampled_years
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.evaluation.verdict import (
    IN_VIEW,
    MIN_TEST_YEARS,
    QUIET,
    flattery,
    hindsight,
)
from hedgerow.pipelines.exports.dossier import AMOUNTS, track_record
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.registry.monitoring import drift_flags, panel_for, since_fitted

# "No worse" allows a CVaR higher by this share of the uninsured one.
TOLERANCE = 0.01


@dataclass(frozen=True)
class Review:
    comparison: Comparison | None
    promote_by: str | None
    """The reason to promote the candidate, where the study's rule does."""


def review(
    result: Findings, design: str, promoted: Stored | None, study: Study, inputs: Inputs
) -> Review:
    rule = study.promotion.rule
    summary = result.summary["designs"][design]
    sound = (
        rule != "manual"
        and summary["verdict"]["benefit"] == "helps"
        and summary["verdict"]["price"] != "too low"
        and summary["contract"]["zones_covered"] > 0
    )
    caveat = f". {flattery('It')}" * result.contracts[design].is_on_outcome
    if promoted is None:
        first = f"rule {rule}: it helps, and none was promoted{caveat}"
        return Review(None, first if sound else None)
    contract = Contract.parse(promoted.content, promoted.ref)
    since, drift = None, []
    if (panel := panel_for(contract, inputs)) is not None:
        since = since_fitted(contract, panel)
        drift = drift_flags(contract, panel, since)
    both = _side_by_side(result, design, promoted, since)
    comparison: Comparison = {
        "with_version": promoted.version,
        **_compare(
            both, promoted, result.contracts[design].saw_test_years or contract.saw_test_years
        ),
        "drift": drift,
        "unlike": differences(study, result.contracts[design], contract, promoted),
    }
    if quiet := _either_is_untested(both, result.tested.get(design), contract):
        comparison["text"] += f", but {QUIET} both"
    if contract.is_on_outcome and not caveat:
        caveat = f". {promoted.ref} is flattered: it pays on what it is scored against"
    comparison["text"] += caveat
    if contract.saw_test_years:
        comparison["text"] += f". {hindsight(f'The terms of {promoted.ref}')}"
    if comparison["unlike"]:
        reasons = "; ".join(comparison["unlike"])
        comparison["text"] += f". No rule puts it in the place of {promoted.ref}: {reasons}"
        return Review(comparison, None)
    passes = False
    change, ends = comparison["cvar95_change"], comparison["interval"]
    if change is not None and ends and comparison["years"] >= MIN_TEST_YEARS and not quiet:
        passes = change <= TOLERANCE if rule == "no-worse" else ends[1] < 0
    return Review(comparison, f"rule {rule}: {comparison['text']}" if sound and passes else None)


def _side_by_side(
    result: Findings, design: str, promoted: Stored, since: pd.DataFrame | None
) -> pd.DataFrame:
    """Both on the same zone-years, each year by contracts that were fitted without it.

    A final contract has seen all its years, so its backtest stands for it in those. The promoted
    contract meets later years itself.
    """
    theirs = pd.DataFrame(promoted.backtest)
    if since is not None and not since.empty:
        since = since.assign(**{k: since[k] / promoted.metrics["price"] for k in AMOUNTS[1:]})
        theirs = pd.concat([theirs, since]).drop_duplicates(["zone", "year"])
    ours = track_record(result, design)
    return ours.astype({"zone": object}).merge(
        theirs.astype({"zone": object}), on=["zone", "year"], suffixes=("", "_old")
    )


def _either_is_untested(both: pd.DataFrame, tested: pd.DataFrame | None, old: Contract) -> bool:
    """In quiet years the cover that costs less looks better, whatever it does in a drought."""
    if tested is None or both.empty:
        return False
    keys = ["zone", "year"]
    ours = tested.astype({"zone": object}).merge(both[[*keys, "payout_old", "premium_old"]])
    # Its folds' prices are not stored, so the final contract's stand for them.
    prices = [old.zones[zone].price for zone in old.covered_zones] or [ZonePrice()]
    burn_cost, premium, frequency = np.mean(
        [(price.burn_cost, price.premium, price.frequency) for price in prices], axis=0
    )
    theirs = ours.assign(
        payout=ours["payout_old"],
        burn_cost=ours["premium_old"] * (burn_cost / premium if premium else 0.0),
        priced_frequency=frequency,
    )
    return is_quiet(ours) or is_quiet(theirs)


def _compare(both: pd.DataFrame, promoted: Stored, either_saw: bool) -> Change:
    measure, even = Measure("cvar", LEVEL), np.full(len(both), 1 / max(len(both), 1))
    shared = both.dropna(subset="loss_old")
    rescaled = (
        len(shared) > 1
        and not 0.5 * shared["loss"].std() <= shared["loss_old"].std() <= 2 * shared["loss"].std()
    )
    if both.empty or rescaled:
        return _not_compared(promoted, "they share no test years of like losses")
    new, old = (
        (both["loss"] - both["payout" + end] + both["premium" + end]).to_numpy(float)[None]
        for end in ("", "_old")
    )
    changes = [
        measure.of_rows(new, chance) - measure.of_rows(old, chance)
        for chance in (
            even[None],
            *resampled_years(even[None], both["year"].to_numpy(), promoted.seed),
        )
    ]
    ends = interval(np.concatenate(changes[1:])) or (0.0, 0.0)
    losses, years = both["loss"].to_numpy(), both["year"].nunique()
    shares = share_of([changes[0][0], *ends], measure(losses, even), losses.std())
    if np.isnan(shares).any():
        return _not_compared(promoted, "the worst losses of their test years are too near zero")
    change, low, high = shares.tolist()
    kind = "test" if either_saw else "unseen"
    return {
        "years": int(years),
        "new_years": sorted(set(both["year"][both["loss_old"].isna()].tolist())),
        "cvar95_change": change,
        "interval": [low, high],
        "text": f"on the same {years} {kind} years its CVaR95 differs from that of {promoted.ref} "
        f"by {change:+.1%} of the uninsured one (90% interval: {low:+.1%} to {high:+.1%})",
    }


def _not_compared(promoted: Stored, why: str) -> Change:
    text = f"it cannot be compared with {promoted.ref}: {why}"
    return {"years": 0, "new_years": [], "cvar95_change": None, "interval": None, "text": text}


def differences(study: Study, new: Contract, old: Contract, stored: Stored) -> list[str]:
    """What no rule may change. More zones, a later cover year and later money are no change."""
    return [*_in_cover(new, old), *_in_money(new, old), *_in_study(study, new, old, stored)]


def _in_cover(new: Contract, old: Contract) -> Iterator[str]:
    ours, theirs = new.underlying or new, old.underlying or old
    if lost := sorted(set(theirs.covered_zones) - set(ours.covered_zones)):
        yield f"it does not cover {listing(lost)}"
    if new.cover_year < old.cover_year:
        yield f"its cover year is {new.cover_year}, before {old.cover_year}"
    if new.basis != old.basis:
        yield f"it pays on {new.basis}, not on {old.basis}"
    elif bool(new.price_rule) != bool(old.price_rule):
        yield "it pays on revenue, not on yield" if new.price_rule else "it does not insure revenue"
    elif new.underlying is not None and _book(new) != _book(old):
        yield "it reinsures another portfolio"
    if _season(ours) != _season(theirs):
        yield f"its season is {_season(ours)}, not {_season(theirs)}"


def _in_money(new: Contract, old: Contract) -> Iterator[str]:
    alike = PayoutUnit.parse(new.unit).is_like(PayoutUnit.parse(old.unit))
    if not alike or new.in_kind != old.in_kind:
        yield f"it is in {new.unit}, not in {old.unit}"
    if _currency(new) != _currency(old):
        now, before = (_currency(each) or "no stated currency" for each in (new, old))
        yield f"it is settled in {now}, not in {before}"
    for key, value in new.settlement:
        if key != "currency" and value != (earlier := getattr(old.settlement, key)):
            yield f"its settlement has {key} = {value}, not {earlier}"


def _in_study(study: Study, new: Contract, old: Contract, stored: Stored) -> Iterator[str]:
    crop = insured_crop(new)
    earlier_crop = insured_crop(old) or (stored.study.get("yields") or {}).get("item")
    if crop and earlier_crop and not same_crop(crop, earlier_crop):
        yield f"it insures {crop}, not {earlier_crop}"
    if new.saw_test_years:
        yield f"its terms {IN_VIEW}"
    tested = study.backtest.validation
    if tested != (earlier := stored.study.get("backtest", {}).get("validation", tested)):
        yield f"its backtest is {tested}, not {earlier}"


def _book(contract: Contract) -> dict[str, float]:
    covered = (contract.underlying or contract).covered_zones
    return {zone: contract.sizes.get(zone, 1.0) for zone in covered}


def _season(contract: Contract) -> str:
    season = contract.weather.season
    named = f", named by its {season.year}" if season.crosses_new_year else ""
    return f"{season.start} to {season.end}{named}"


def _currency(contract: Contract) -> str | None:
    stated = contract.settlement.currency
    name = quantity(stated).base if stated else PayoutUnit.parse(contract.unit).currency
    return name and usual_currency(name)
