"""What should stop a committee, for the first page of a report or a filing."""

import re
from collections.abc import Iterator

from hedgerow.data.storage.summaries import DesignSummary, Metrics
from hedgerow.errors import listing
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.evaluation.verdict import MIN_TEST_YEARS, PRICE_TOLERANCE
from hedgerow.wording.zones import with_names, zone_names

_THIN_RECORD = 20
_MOST_MISSED = 0.5
_SIMULATED = re.compile(r"(?i)(?<![a-z])(simulated|synthetic)(?![a-z])")


def concerns(contract: Contract, summary: DesignSummary) -> list[str]:
    """Whole sentences, the gravest first, and then every warning of the design's own.

    `summary` may be one that an earlier release stored, and lack some figures.
    """
    names = zone_names(contract.underlying or contract)
    warnings = [with_names(text, names) for text in summary["warnings"]]
    return [
        *_standing(contract, summary),
        *(_results(summary, tested) if (tested := summary["out_of_sample"]) else ()),
        *_cover(contract, warnings),
        *_record(contract, summary),
        *warnings,
    ]


def _standing(contract: Contract, summary: DesignSummary) -> Iterator[str]:
    """Whether there is a test, and of what."""
    feeds = (contract.underlying or contract).weather.sources
    if _SIMULATED.search(" ".join([contract.study, *(f"{f.provider} {f.product}" for f in feeds)])):
        yield "The data is simulated, so nothing here describes a real place."
    if summary["out_of_sample"] is None:
        yield "It was not tested against losses, so nothing here shows that it pays when needed."
    elif contract.saw_test_years:
        yield "Its terms were chosen with the test years in view, so its result is flattered."


def _results(summary: DesignSummary, tested: Metrics) -> Iterator[str]:
    benefit, price = summary["verdict"]["benefit"], summary["verdict"]["price"]
    if not tested["covered_share"]:
        yield "It offered no cover in any test year, so it was not tested."
        return
    if benefit == "harms":
        yield "Over all zones, it made the worst losses worse by more than chance can explain."
    elif benefit == "unproven":
        yield "The test years do not show that it helps."
    if (worse := tested.get("zones_worse")) and (zones := tested["zones_covered"]) > 1:
        yield f"It made the worst losses worse in {worse:,} of {zones:,} zones."
    paid = tested["payouts_over_priced"]
    if paid is not None and (price.startswith("too") or abs(paid - 1) > PRICE_TOLERANCE):
        so = f"so that price was {price}" if price != "unproven" else "which may be chance"
        yield f"In the test years it paid {paid:.2f} times what its price allowed for, {so}."
    if (found := tested["probability_of_detection"]) is not None and 1 - found > _MOST_MISSED:
        yield f"It paid nothing in {1 - found:.0%} of the bad years, each zone's worst fifth."
    if benefit == "helps" and not tested["meets_quality_standard"]:
        yield (
            "Over all years, good and bad, a farmer would still rather go without it: the premium "
            "costs more than the protection is worth."
        )


def _cover(contract: Contract, warnings: list[str]) -> Iterator[str]:
    """A contract with no cover at all has a warning that says so."""
    names, covered = zone_names(contract), set(contract.covered_zones)
    if covered and (bare := [name for zone, name in names.items() if zone not in covered]):
        why = (contract.why_no_cover or "").rstrip(".")
        said = f"There is no cover in {len(bare):,} of {len(names):,} zones: {listing(bare, 3)}."
        reason = "The reason" if len(bare) == 1 else "The main reason"
        yield said if any(why in text for text in warnings) else f"{said} {reason} is that {why}."


def _record(contract: Contract, summary: DesignSummary) -> Iterator[str]:
    first, last = contract.fitted_years
    fitted, tested = summary["in_sample"], summary["out_of_sample"]
    if (years := fitted["years"] if fitted else last - first + 1) < _THIN_RECORD:
        yield f"The record is thin: its terms and price rest on only {years} seasons."
    if tested is None:
        return
    if (years := tested["years"]) < MIN_TEST_YEARS:
        yield f"The test is thin: it needs at least {MIN_TEST_YEARS} years, and has {years}."
    elif tested.get("quiet"):
        yield "The test years held no loss severe enough to test it."
    if any(fold["fitted_years"][1] > fold["test_years"][0] for fold in summary["folds"]):
        yield "This test is less strict: contracts could learn from years after their test years."
    if contract.is_on_outcome:
        yield "Its result is flattered: it is scored against the yields or losses that it pays on."
