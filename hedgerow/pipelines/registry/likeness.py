"""Whether a candidate can stand in for the contract in force."""

from collections.abc import Iterator

from hedgerow.data.crops.crop_names import same_crop
from hedgerow.data.crops.crop_units import quantity, usual_currency
from hedgerow.data.crops.policy_cover import insured_crop
from hedgerow.data.crops.valuation import PayoutUnit
from hedgerow.data.storage.registry.records import Stored
from hedgerow.data.study.study_file import Study
from hedgerow.errors import listing
from hedgerow.models.contracts.contract import Contract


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
