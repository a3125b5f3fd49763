"""The content of `summary.json`."""

import pandas as pd
import xarray as xr

from hedgerow.data.storage.summaries import (
    Assumptions,
    ContractSummary,
    DesignSummary,
    FoldSummary,
    Metrics,
    StudySummary,
)
from hedgerow.data.study.sources import OnePrice
from hedgerow.data.study.study_file import Study
from hedgerow.errors import listing
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.unwritten import Unwritten
from hedgerow.models.contracts.zone_price import ZonePrice
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.raw_scores import raw_index_warnings
from hedgerow.models.designs.sheet.sheet_design import SheetDesign
from hedgerow.models.weather.spatial import tau_by_distance
from hedgerow.pipelines.evaluation.experience import INCOMPLETE
from hedgerow.pipelines.evaluation.record_warnings import record_warnings
from hedgerow.pipelines.evaluation.verdict import flattered, verdict
from hedgerow.pipelines.fitting.folds import Fold
from hedgerow.pipelines.ingest.suspects import suspects
from hedgerow.version import __version__

_MOST_UNSETTLED = 0.1


def study_summary(
    study: Study, panel: xr.Dataset, fits: list[list[Fold]], designs: dict[str, DesignSummary]
) -> StudySummary:
    """`fits` are by part of the study: its final fit, and then its folds."""
    finals = [final for final, *_ in fits]
    final = max(finals, key=lambda each: each.training.cover.start)
    folds = sorted((fold for _, *own in fits for fold in own), key=lambda f: f.training.cover.start)
    tested = [year for fold in folds for year in fold.training.cover]
    scenarios, dependence = final.training.without_weather, []
    if "shape" in panel:
        shapes = panel["shape"].sel(zone=list(scenarios.zones)).to_numpy()
        dependence = tau_by_distance(scenarios.losses, shapes)
    return {
        "study": study.name,
        "hedgerow": __version__,
        "seed": study.seed,
        "zones": panel.sizes["zone"],
        "cover_year": final.training.cover.start,
        "unit": final.training.loss_model.unit,
        "validation": study.backtest.validation if folds else None,
        "test_years": [min(tested), max(tested)] if folds else None,
        "backtest_unit": folds[0].training.loss_model.unit if folds else None,
        "assumptions": _assumptions(study, final, finals),
        "notes": panel.attrs["notes"] + _other_years(designs),
        "suspects": suspects(panel),
        "tau_by_distance": dependence,
        "designs": designs,
    }


def _other_years(designs: dict[str, DesignSummary]) -> list[str]:
    """Notes where the designs' own data give them different years."""
    covered = {name: str(each["cover_year"]) for name, each in designs.items()}
    tested = {
        name: f"{folds[0]['test_years'][0]}-{folds[-1]['test_years'][1]}"
        for name, each in designs.items()
        if (folds := each["folds"])
    }
    return [
        f"The designs read different data, and so differ in their {what}: "
        f"{listing((f'{name} {years}' for name, years in by_design.items()), 20)}. {remedy}"
        for what, by_design, remedy in (
            ("cover years", covered, "Set cover_year to make them alike."),
            ("test years", tested, "Compare them only on the years that they share."),
        )
        if len(set(by_design.values())) > 1
    ]


def design_summary(
    study: Study,
    name: str,
    figures: dict[str, Metrics],
    burn: pd.DataFrame,
    folds: list[Fold],
    final: Fold,
) -> DesignSummary:
    outcome, tested = final.outcomes[name], figures.get("out_of_sample")
    assert outcome.contract is not None
    contract, warnings = outcome.contract, list(outcome.warnings)
    if reason := why_unwritten(contract):
        warnings.append(
            f"It yields no contract, and nothing is stored: {reason}. A contract holds only plain "
            "numbers, so that it settles without the estimator."
        )
    if not zones_covered(contract):
        warnings.append(f"No cover is offered for {contract.cover_year}: {contract.why_no_cover}.")
    if failed := [fold for fold in folds if fold.outcomes[name].contract is None]:
        warnings.append(
            f"{len(failed)} of {len(folds)} folds have no contract and count as uninsured. "
            f"The first: {failed[0].outcomes[name].reason}"
        )
    if always := [z for z in contract.covered_zones if contract.zones[z].price.frequency > 0.999]:
        warnings.append(
            f"It pays in every fitted season in {listing(always, 3)}, so much of the premium only "
            "comes back. Check the strikes and their units, or set max_frequency."
        )
    design = next(each for each in study.designs if each.name == name)
    backtest_unit = folds[0].training.loss_model.unit if folds else None
    warnings += record_warnings(design, contract, burn, final, folds, tested)
    in_money = design.max_premium or design.max_payout or design.sum_insured
    if backtest_unit not in (None, contract.unit) and in_money:
        warnings.append(
            f"Its limits in money are in {contract.unit} for the contract, but in {backtest_unit} "
            "in the backtest, which so tests other cover. Set money_year in [prices]."
        )
    if tested and tested["tail_years"] < 2:
        warnings.append("The worst 5% of test losses all fall in one year, so the cut rests on it.")
    warnings += raw_index_warnings(design)
    said = verdict(tested, study.backtest.validation == "walk-forward", contract.saw_test_years)
    return {
        "method": contract.method,
        "cover_year": contract.cover_year,
        "price": final.training.loss_model.price,
        "backtest_unit": backtest_unit,
        "saw_test_years": contract.saw_test_years,
        "verdict": flattered(said) if contract.is_on_outcome else said,
        "contract": _contract_summary(contract),
        "fit": outcome.details | _teacher_of(design, study),
        "in_sample": figures.get("in_sample"),
        "out_of_sample": tested,
        "folds": [_fold_summary(fold, name) for fold in folds],
        "climates": outcome.climates,
        "warnings": warnings,
    }


def why_unwritten(contract: Contract) -> str | None:
    """Why these terms, or those that they reinsure, cannot be written down; None if they can."""
    terms = (contract.underlying or contract).terms.values()
    return next((term.why for term in terms if isinstance(term, Unwritten)), None)


def unsettled(tested: pd.DataFrame) -> list[str]:
    """A warning where gaps in the weather voided much of a backtest."""
    if (count := int((tested["no_cover"] == INCOMPLETE).sum())) < _MOST_UNSETTLED * len(tested):
        return []
    return [
        f"{count:,} of {len(tested):,} test zone-years count as uninsured, because weather that it "
        "pays on is missing there, or at a neighbour if it uses them."
    ]


def _teacher_of(design: DesignMethod, study: Study) -> dict[str, str]:
    """For a sheet, the study's `auto` design with the same keys, if it has one."""
    if not isinstance(design, SheetDesign):
        return {}
    apart = {"name", "saw_test_years"}
    keys = design.teacher.model_dump(exclude=apart)
    alike = [each.name for each in study.designs if each.model_dump(exclude=apart) == keys]
    return {"auto_design": alike[0]} if alike else {}


def zones_covered(contract: Contract | None) -> int:
    return len(contract.covered_zones) if contract else 0


def _contract_summary(contract: Contract) -> ContractSummary:
    prices = [contract.zones[zone].price for zone in contract.covered_zones]
    table = pd.DataFrame([price.model_dump() for price in prices or [ZonePrice()]], dtype=float)
    mean: dict[str, float] = table.mean().to_dict()
    optional = {key: None if pd.isna(value) else value for key, value in mean.items()}
    return {
        "zones": len(contract.zones),
        "zones_covered": zones_covered(contract),
        "premium": mean["premium"],
        "burn_cost": mean["burn_cost"],
        "loading": mean["loading"],
        "uncertainty": mean["uncertainty"],
        "risk_charge": mean["risk_charge"],
        "capital_charge": mean["capital_charge"],
        "top_up": mean["top_up"],
        "expenses": mean["expenses"],
        "subsidy": mean["subsidy"],
        "standard_error": mean["standard_error"],
        "burn_low": optional["burn_low"],
        "burn_high": optional["burn_high"],
        "fitted_burn": mean["fitted_burn"],
        "out_of_fold_burn": optional["out_of_fold_burn"],
        "law_burn": optional["law_burn"],
        "probable_maximum": optional["probable_maximum"],
        "region_burn": mean["region_burn"],
        "credibility": mean["credibility"],
        "frequency": mean["frequency"],
    }


def _assumptions(study: Study, final: Fold, finals: list[Fold]) -> Assumptions:
    training, trend = final.training, None
    if study.yields is not None:
        shape = {"local": {"window"}, "polynomial": {"degree"}}.get(study.yields.trend, set())
        trend = study.yields.model_dump(include={"trend", "spread", *shape})
    drift = [
        pair
        for each in finals
        for pair in zip(each.training.scenarios.readings, each.training.drift.tolist(), strict=True)
    ]
    return {
        "yields": trend,
        "price": training.loss_model.price if study.prices else None,
        "stated_price": study.prices.describe() if isinstance(study.prices, OnePrice) else None,
        "half_life": study.scenarios.half_life,
        "refit_every": study.backtest.refit_every,
        "risk_aversion": study.evaluation.risk_aversion,
        "revenue": "expected yield x price"
        if trend
        else study.evaluation.revenue or "twice the largest fitted loss",
        "drift_per_year": dict(drift),
    }


def _fold_summary(fold: Fold, name: str) -> FoldSummary:
    outcome, training = fold.outcomes[name], fold.training
    return {
        "fitted_years": [int(training.years[0]), int(training.years[-1])],
        "test_years": [training.cover[0], training.cover[-1]],
        "zones_covered": zones_covered(outcome.contract),
        "price": training.loss_model.price,
        "no_contract": outcome.reason or None,
        "fit": {k: v for k, v in outcome.details.items() if not isinstance(v, list | dict)},
    }
