"""A study held in memory, on which terms are priced and settled by the stages of `run`."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd
import xarray as xr

from hedgerow.data.study.study_file import Study, StudyFile
from hedgerow.data.weather.for_study import SourceWeather
from hedgerow.data.weather.plan import ReadingRequests
from hedgerow.errors import InputError
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.methods import parse_design
from hedgerow.models.weather.readings import Reading
from hedgerow.pipelines.evaluation.evaluate import BAD_YEAR, beyond
from hedgerow.pipelines.explore.terms import Table
from hedgerow.pipelines.fitting.drafting import design_contract
from hedgerow.pipelines.fitting.folds import window_of
from hedgerow.pipelines.fitting.parts import narrowed, own_inputs
from hedgerow.pipelines.fitting.training import Training, build_training
from hedgerow.pipelines.fitting.window import usable_weather
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import outcome_of, read_sources, tested_years
from hedgerow.pipelines.ingest.regions import inputs_by_region
from hedgerow.pipelines.settlement.settle import payouts
from hedgerow.pipelines.workers import compute

_REMEMBERED = 8


@dataclass(frozen=True)
class Trial:
    """Some terms, priced on the seasons that are shown and settled on the same."""

    contract: Contract
    seasons: pd.DataFrame
    """`zone, year, payout, loss, bad_year` for each complete season. A loss may be unknown."""
    panel: xr.Dataset
    """Only the seasons that are shown."""
    warnings: list[str]
    is_unmet: bool
    """Whether no zone meets what is held, which would stop a run. The warnings say what could."""


class Prepared(NamedTuple):
    training: Training
    seen: xr.Dataset
    """The seasons that may be shown."""
    test_years: range
    """Of a design with just these readings."""


@dataclass
class LoadedStudy:
    source: StudyFile
    region: str | None
    study: Study
    inputs: Inputs
    """As `run` reads them, for the study's own designs."""
    weather: SourceWeather
    every_zone: list[str]
    """Those of other regions too, where one file holds them all."""
    has_shown_test_years: bool = False
    """What has been seen cannot be unseen, so this never turns false again."""
    _prepared: dict[str, Prepared] = field(default_factory=dict)

    @classmethod
    def open(cls, source: StudyFile, region: str | None = None) -> Self:
        source = replace(source, needs_design=False)
        if source.regions is not None and region is None:
            raise InputError(f"{source.place} has [regions]. Choose one with --region.")
        found = []

        def read(study: Study) -> Inputs:
            if not study.weather:
                raise InputError(
                    f"{source.place} has no weather, and explore tries terms that pay on it. "
                    "Add [weather]."
                )
            panel, weather, _ = read_sources(study)
            found.append((weather.as_read, panel["zone"].to_numpy().tolist()))
            return Inputs(panel, weather.record)

        study, inputs = next(inputs_by_region(source, region, read))
        return cls(source, region, study, inputs, *found[0])

    @property
    def zones(self) -> list[str]:
        return self.inputs.panel["zone"].to_numpy().tolist()

    @cached_property
    def test_years(self) -> range:
        """Empty without losses. Where the backtest leaves out every year in turn, they are those
        that walking forward would test, if that leaves enough to fit on."""
        years = tested_years(self._walking, self.inputs.panel)
        if years and self._walking is not self.study:
            try:
                self._before(years, self.inputs_of([]))
            except InputError:
                return range(0)
        return years

    def why_marked(self, keys: Table) -> str:
        """Why these terms must carry `saw_test_years`; nothing if their backtest is clean."""
        design = self.design(keys)
        if self.test_years and self.has_shown_test_years:
            return "the test years have been shown"
        if design.saw_test_years:
            return "the terms that they start from have that mark"
        if not self.study.has_losses:
            return ""
        if not self.test_years:
            return "the losses of every season are shown"
        if self.study.backtest.validation != "walk-forward" or self._is_tested_earlier(design):
            return "the backtest also tests years that are shown"
        return ""

    def _is_tested_earlier(self, design: DesignMethod) -> bool:
        """A design's own record, and so its test years, may end before the study's."""
        own = self.prepared(design.wanted_readings(), True, design.unread_in()).test_years
        return bool(own) and own.start < self.test_years.start

    def design(self, keys: Table) -> DesignMethod:
        pricing = self.study.pricing.model_dump(exclude_unset=True)
        return parse_design(pricing | keys, "the terms")

    def trial(self, keys: Table, hidden: bool) -> Trial:
        """The contract that `run` writes for a study with this one design: the final one, or with
        the test years `hidden` the backtest's first. Impossible terms raise an `InputError`."""
        design = self.design(keys)
        study = self.study.model_copy(update={"design": [design]})
        training, seen, _ = self.prepared(design.wanted_readings(), hidden, design.unread_in())
        # Not as a final fit, which only adds estimates of the cost that are not charged.
        draft = compute(design_contract, study, design, training, {}, False)
        assert draft.contract is not None
        paid = payouts(draft.contract, seen)
        losses = training.loss_model.losses(outcome_of(seen)).reindex_like(paid)
        rows = paid.to_series().to_frame().assign(loss=losses.to_numpy().ravel())
        rows = rows.dropna(subset="payout").reset_index()
        rows["bad_year"] = beyond(rows, BAD_YEAR)
        return Trial(draft.contract, rows, seen, draft.warnings, bool(draft.unmet))

    def prepared(
        self, readings: list[Reading], hidden: bool, unread: dict[str, list[str]]
    ) -> Prepared:
        """The scenarios and seasons of these readings, which a new strike or amount reuses."""
        hidden = hidden and bool(self.test_years)
        key = f"{hidden} {unread} {[reading.model_dump_json() for reading in readings]}"
        if key not in self._prepared:
            if len(self._prepared) >= _REMEMBERED:
                del self._prepared[next(iter(self._prepared))]
            inputs = narrowed(self._with_readings(readings), [r.name for r in readings], (), unread)
            training, seen = compute(self.training, inputs, hidden)
            self._prepared[key] = Prepared(training, seen, tested_years(self.study, inputs.panel))
        return self._prepared[key]

    def inputs_of(self, designs: list[DesignMethod]) -> Inputs:
        """What some of the study's own designs read; without any, the shared readings."""
        return own_inputs(self.study.model_copy(update={"design": designs}), self.inputs)

    def training(self, inputs: Inputs, hidden: bool) -> tuple[Training, xr.Dataset]:
        """What a fit may know, and the seasons that may be shown."""
        if not (hidden and self.test_years):
            window, panel = window_of(self.study, inputs, [], 0)
            return build_training(self.study, window), panel
        return self._before(self.test_years, inputs)

    def _before(self, tested: range, inputs: Inputs) -> tuple[Training, xr.Dataset]:
        study = self._walking
        first = tested[: study.backtest.refit_every or None]
        window, _ = window_of(study, inputs, [first], 1)
        usable_weather(study, window.seen)  # Raises where there is too little to fit on.
        return build_training(study, window), window.seen

    @cached_property
    def _walking(self) -> Study:
        study, rules = self.study, self.study.backtest
        if rules.validation == "walk-forward":
            return study
        rules = rules.model_copy(update={"validation": "walk-forward", "first_test_year": None})
        return study.model_copy(update={"backtest": rules})

    def _with_readings(self, readings: list[Reading]) -> Inputs:
        """The inputs of a study whose one design has these readings. No file is read again."""
        read, panel = self.weather.taken(ReadingRequests(readings), []), self.inputs.panel
        weather = read.readings.reindex(zone=panel["zone"], year=panel["year"])
        panel = panel.drop_dims("reading").assign(
            {"weather": weather, **read.record.warmth(read.spec, weather)}
        )
        return Inputs(panel.assign_attrs(weather_spec=read.spec.model_dump_json()), read.record)
