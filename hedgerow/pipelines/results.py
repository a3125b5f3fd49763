"""Gather a study's folds into its tables, contracts and summary."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from hedgerow.data.study import Study
from hedgerow.errors import InputError
from hedgerow.models.contract import Contract
from hedgerow.pipelines.backtest import Fold, backtest_table
from hedgerow.pipelines.evaluate import in_sample_table, metrics
from hedgerow.pipelines.settle import payout_table, payouts
from hedgerow.version import __version__


@dataclass(frozen=True)
class Result:
    """What a run gives. The tables have the columns of the CSV files of the same names."""

    contracts: dict[str, Contract]
    """By design: the contract fitted on all years."""
    fold_contracts: dict[str, dict[int, Contract]]
    """By design and first year of cover: the contracts that the backtest settled."""
    backtest: pd.DataFrame
    burn: pd.DataFrame
    analyses: dict[str, dict[str, Any]]
    """By name: the answers of bonds, bundles, pools and insurability."""
    summary: dict[str, Any]

    @property
    def table(self) -> pd.DataFrame:
        """The headline figures, a row for each design. All but the premium are out of sample."""
        rows = {
            name: {
                "zones_covered": design["contract"]["zones_covered"],
                "premium": design["contract"]["premium"],
                "cvar95_cut": design["out_of_sample"]["cvar95_cut"],
                "loss_ratio": design["out_of_sample"]["loss_ratio"],
            }
            for name, design in self.summary["designs"].items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")


def gather(
    study: Study, panel: xr.Dataset, folds: list[Fold], final: Fold, analyses: dict[str, Any]
) -> Result:
    backtest = backtest_table(study, panel, folds)
    if backtest.empty:
        raise InputError(
            "no zone with enough earlier years has a yield in the test years. "
            "Set another first_test_year, or lower min_years in [backtest]."
        )
    contracts = {name: fit.contract for name, fit in final.outcomes.items() if fit.contract}
    burns = [
        payout_table(payouts(contract, panel["weather"])).assign(design=name)
        for name, contract in contracts.items()
    ]
    summary = {
        "study": study.name,
        "hedgerow": __version__,
        "seed": study.seed,
        "zones": panel.sizes["zone"],
        "test_years": [folds[0].training.cover[0], folds[-1].training.cover[-1]],
        "backtest_unit": folds[0].training.loss_model.unit,
        "assumptions": _assumptions(study, final),
        "notes": panel.attrs["notes"],
        "designs": {
            name: _design_summary(contract, backtest[backtest["design"] == name], folds, final)
            for name, contract in contracts.items()
        },
    }
    return Result(
        contracts=contracts,
        fold_contracts={
            name: {c.cover_year: c for fold in folds if (c := fold.outcomes[name].contract)}
            for name in contracts
        },
        backtest=backtest,
        burn=pd.concat(burns, ignore_index=True)[["design", "zone", "year", "payout"]],
        analyses=analyses,
        summary=summary,
    )


def _assumptions(study: Study, final: Fold) -> dict[str, Any]:
    training, trend = final.training, None
    if study.yields is not None:
        shape = {"local": {"window"}, "polynomial": {"degree"}}.get(study.yields.trend, set())
        trend = study.yields.model_dump(include={"trend", "spread", *shape})
    return {
        "yields": trend,
        "price": training.loss_model.price if study.prices else None,
        "half_life": study.scenarios.half_life,
        "refit_every": study.backtest.refit_every,
        "drift_per_year": dict(
            zip(training.scenarios.readings, training.drift.tolist(), strict=True)
        ),
    }


def _design_summary(
    contract: Contract, rows: pd.DataFrame, folds: list[Fold], final: Fold
) -> dict[str, Any]:
    name, tested = contract.design, metrics(rows)
    premiums = [cover.price.premium for cover in contract.zones.values() if not cover.no_cover]
    warnings = list(final.outcomes[name].warnings)
    if failed := [fold for fold in folds if fold.outcomes[name].contract is None]:
        warnings.append(
            f"{len(failed)} of {len(folds)} folds have no contract and count as uninsured. "
            f"The first: {failed[0].outcomes[name].reason}"
        )
    if tested["tail_years"] < 2:
        warnings.append("The worst 5% of test losses all fall in one year, so the cut rests on it.")
    if tested["cvar95_insured"] >= tested["cvar95_uninsured"]:
        warnings.append("It did not lower tail risk out of sample.")
    return {
        "method": contract.method,
        "contract": {
            "cover_year": contract.cover_year,
            "unit": contract.unit,
            "zones_covered": len(premiums),
            "premium": sum(premiums) / len(premiums) if premiums else 0.0,
            **final.outcomes[name].details,
        },
        "in_sample": metrics(in_sample_table(contract, final.training)),
        "out_of_sample": tested,
        "folds": [_fold_summary(fold, name) for fold in folds],
        "warnings": warnings,
    }


def _fold_summary(fold: Fold, name: str) -> dict[str, Any]:
    outcome, training = fold.outcomes[name], fold.training
    covers = outcome.contract.zones.values() if outcome.contract else []
    return {
        "fitted_years": [int(training.years[0]), int(training.years[-1])],
        "test_years": [training.cover[0], training.cover[-1]],
        "zones_covered": sum(cover.no_cover is None for cover in covers),
        "no_contract": outcome.reason or None,
        **outcome.details,
    }
