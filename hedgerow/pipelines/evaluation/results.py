"""Gather a study's folds into its tables, contracts and summary."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import pandas as pd
import xarray as xr

from hedgerow.data.storage.registry.shapes import Registration
from hedgerow.data.storage.summaries import DesignSummary, Metrics, StudySummary
from hedgerow.data.study.study_file import Study
from hedgerow.errors import InputError, suggestion
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.pricing.premium import Pricing
from hedgerow.models.weather.periods import Series
from hedgerow.pipelines.evaluation.evaluate import evaluate
from hedgerow.pipelines.evaluation.experience import (
    BACKTEST_COLUMNS,
    in_sample,
    out_of_sample,
    priced,
)
from hedgerow.pipelines.evaluation.pairs import PairedDifference, Pairing
from hedgerow.pipelines.evaluation.run_analyses import AnalysisResult, run_analysis
from hedgerow.pipelines.evaluation.samples import sample_weather
from hedgerow.pipelines.evaluation.summary import (
    design_summary,
    study_summary,
    unsettled,
    why_unwritten,
)
from hedgerow.pipelines.evaluation.verdict import flattery
from hedgerow.pipelines.fitting.drafting import Draft
from hedgerow.pipelines.fitting.folds import rebuild_folds
from hedgerow.pipelines.fitting.parts import Part
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import spec_of
from hedgerow.pipelines.settlement.settle import payout_table, payouts


@dataclass(frozen=True, repr=False)
class Findings:
    """All that a study's fits and backtest found. `hedgerow.Result` describes each field."""

    contracts: dict[str, Contract]
    fold_contracts: dict[str, dict[int, Contract]]
    backtest: pd.DataFrame
    burn: pd.DataFrame
    scenarios: pd.DataFrame
    zones: pd.DataFrame
    analyses: dict[str, AnalysisResult]
    summary: StudySummary
    panel: xr.Dataset
    registry: dict[str, Registration] = field(default_factory=dict)
    sample_weather: dict[str, dict[str, Series]] = field(default_factory=dict)
    tested: dict[str, pd.DataFrame] = field(default_factory=dict)
    _unwritten: dict[str, Contract] = field(default_factory=dict)
    """By design: final terms that rest on a fitted object, and so are no contract."""
    priced_seasons: pd.DataFrame = field(default_factory=pd.DataFrame)
    _panels: dict[str, xr.Dataset] = field(default_factory=dict)
    """By design with an earlier cover year than the study's, the seasons on its own normals."""
    _pricing: dict[str, dict[str, object]] = field(default_factory=dict)
    """By design, its keys of `[pricing]`."""

    def _panel_of(self, design: str) -> xr.Dataset:
        return self._panels.get(design, self.panel)

    def _terms_by_design(self) -> dict[str, Contract]:
        """What the report describes: every design's final terms, in the study's order."""
        every = self.contracts | self._unwritten
        return {name: every[name] for name in self.summary["designs"] if name in every}

    @property
    def table(self) -> pd.DataFrame:
        """The headline figures, as a DataFrame with a row for each design.

        The first two columns describe the final contract, and the others the backtest. A figure
        that is not defined, as in a study without losses, is missing.

        - `zones_covered`: the number of zones that are offered cover.
        - `premium`: the mean over those zones for one unit insured, in the contract's unit.
        - `cvar95_cut`: the share by which cover lowered the mean of the worst 5% of losses, after
          premiums. 0.2 means 20%.
        - `share_of_perfect`: that fall, as a share of the fall from insuring the loss itself.
        - `loss_ratio`: payouts divided by premiums.
        - `verdict`: "helps", "harms" or "unproven".
        - `price`: "held", "too low", "too high" or "unproven".
        - `flattered`: True if the design pays on the same yields or losses that it was tested
          against, so that it looks better than it would be for a single farm. Also True if its
          terms were chosen with the test years in view (`saw_test_years`).

        Examples
        --------
        After `hedgerow demo` has been run in the current folder:

        >>> import hedgerow
        >>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
        >>> result.table.loc[["baseline", "cvar"], ["cvar95_cut", "loss_ratio", "verdict"]].round(2)
                  cvar95_cut  loss_ratio verdict
        design
        baseline        0.22        1.03   helps
        cvar            0.59        1.02   helps
        """
        rows = {name: _headline(design) for name, design in self.summary["designs"].items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")

    def compare(self, a: str, b: str) -> PairedDifference:
        """Test whether design `a` did better than design `b` in the backtest.

        Both are measured on the zones and years in which both were tested. The 90% intervals come
        from resampling whole years, with the same resamples for both designs.

        Parameters
        ----------
        a, b : str
            The names of two of the study's designs.

        Returns
        -------
        PairedDifference
            Its `verdict` is "better", "worse" or "unproven", and its `text` says why. Its `table`
            has each design's figures, and the differences `a` minus `b` with their intervals.

        Raises
        ------
        InputError
            If a name is unknown, a design has no backtest, or the two were tested in no zone and
            year in common. Also if they cover different losses, as a design and its reinsurance do.

        Examples
        --------
        After `hedgerow demo` has been run in the current folder:

        >>> import hedgerow
        >>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
        >>> result.compare("cvar", "baseline").verdict
        'better'
        """
        for name in (a, b):
            if name not in list(self._terms_by_design()):
                hint = suggestion(str(name), self._terms_by_design())
                raise InputError(f"there is no design {name!r} to compare. {hint}")
            if name not in self.tested:
                raise InputError(f"{name!r} has no backtest. Give the study yields or losses.")
        if self._insured_by(a) != self._insured_by(b):
            raise InputError(
                f"{a!r} and {b!r} cover different losses, since reinsurance covers a design's "
                "payouts. Compare two designs on the same loss."
            )
        paired = self._pairing.difference(a, b)
        flattered = [name for name in (a, b) if self._terms_by_design()[name].is_on_outcome]
        caveats = [f"{flattery(name)}." for name in flattered]
        return replace(paired, text=" ".join([paired.text, *caveats]))

    def _insured_by(self, name: str) -> str | None:
        underlying = self._terms_by_design()[name].underlying
        return underlying.design if underlying else None

    @cached_property
    def _pairing(self) -> Pairing:
        strict = self.summary["validation"] == "walk-forward"
        marked = [name for name, each in self._terms_by_design().items() if each.saw_test_years]
        return Pairing(self.tested, self.summary["seed"], strict, marked)


def _headline(design: DesignSummary) -> dict[str, float | str | None]:
    tested = design["out_of_sample"]
    return {
        "zones_covered": design["contract"]["zones_covered"],
        "premium": design["contract"]["premium"],
        "cvar95_cut": tested["cvar95_cut"] if tested else None,
        "share_of_perfect": tested["share_of_perfect"] if tested else None,
        "loss_ratio": tested["loss_ratio"] if tested else None,
        "verdict": design["verdict"]["benefit"],
        "price": design["verdict"]["price"],
        "flattered": design["verdict"].get("flattered", False),
    }


def gather(
    study: Study, inputs: Inputs, parts: list[Part], outcomes: list[list[dict[str, Draft]]]
) -> Findings:
    """`outcomes` are by part of the study: those of its final fit, and then of each fold."""
    fits = [
        rebuild_folds(part.study, part.inputs, part.covers, each)
        for part, each in zip(parts, outcomes, strict=True)
    ]
    place = {entry.name: k for k, part in enumerate(parts) for entry in part.study.design}
    finals = {name: fits[k][0] for name, k in place.items()}
    cover_year = max(final.training.cover.start for final, *_ in fits)
    panel = inputs.panel_without(range(cover_year, date.max.year))
    analyses = {each.name: run_analysis(study, each, finals[each.name]) for each in study.analyses}
    contracts, burns, tested, fitted, seasons, zones, designs = {}, {}, {}, {}, {}, [], {}
    for design in study.designs:
        name = design.name
        final, *folds = fits[place[name]]
        contract = final.outcomes[name].contract
        assert contract is not None
        contracts[name], burns[name] = contract, payout_table(payouts(contract, final.panel))
        figures: dict[str, Metrics] = {}
        fitted[name], seasons[name] = in_sample(study, design, final), priced(design, final)
        samples = {"in_sample": fitted[name].dropna(subset="loss")} if study.has_losses else {}
        if folds:
            rows = pd.concat([out_of_sample(study, design, fold) for fold in folds])
            if rows.empty:
                raise InputError(
                    f"design {name!r}: no zone with enough years to fit on has a loss in the test "
                    "years. Set another first_test_year, or lower min_years in [backtest]."
                )
            tested[name] = samples["out_of_sample"] = rows.sort_values(
                ["zone", "year"], ignore_index=True
            )
        for sample, rows in samples.items():
            figures[sample], by_zone = evaluate(rows, study.evaluation.risk_aversion, study.seed)
            by_zone = by_zone.assign(saw_test_years=contract.saw_test_years)
            zones.append(by_zone.assign(design=name, sample=sample))
        designs[name] = design_summary(study, name, figures, burns[name], folds, final)
        designs[name]["warnings"] += parts[place[name]].warnings
        if folds:
            designs[name]["warnings"] += unsettled(tested[name])

    unwritten = {name: each for name, each in contracts.items() if why_unwritten(each)}
    contracts = {name: each for name, each in contracts.items() if name not in unwritten}
    keys = ["design", "sample", "zone"]
    return Findings(
        contracts=contracts,
        fold_contracts={
            name: {
                each.cover_year: each
                for fold in fits[place[name]][1:]
                if (each := fold.outcomes[name].contract) and not why_unwritten(each)
            }
            for name in contracts
        },
        backtest=_stack(tested, BACKTEST_COLUMNS),
        burn=_stack(burns, ["design", "zone", "year", "payout"]),
        scenarios=_stack(fitted, ["design", "zone", "year", "weight", "loss", "payout", "premium"]),
        priced_seasons=_stack(seasons, ["design", "zone", "year", "weight", "payout", "filled"]),
        zones=pd.concat(zones).set_index(keys).reset_index()
        if zones
        else pd.DataFrame(columns=keys),
        analyses=analyses,
        panel=panel,
        tested=tested,
        _unwritten=unwritten,
        _pricing={d.name: {k: getattr(d, k) for k in Pricing.model_fields} for d in study.designs},
        _panels={n: f.panel for n, f in finals.items() if f.training.cover.start < cover_year},
        sample_weather=sample_weather(contracts, burns, inputs.record, spec_of(panel)),
        summary=study_summary(study, panel, fits, designs),
    )


def _stack(tables: dict[str, pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    named = [table.assign(design=name)[columns] for name, table in tables.items()]
    return pd.concat(named, ignore_index=True) if named else pd.DataFrame(columns=columns)
