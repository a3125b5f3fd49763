"""Take a study through a run's own stages, up to where a contract's terms would be chosen."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import xarray as xr

from hedgerow.data.study.study_file import Study
from hedgerow.errors import InfeasibleError, InputError, placed
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.threads import serial_blas
from hedgerow.pipelines.evaluation.run_analyses import run_analysis
from hedgerow.pipelines.fitting.drafting import scenarios_for
from hedgerow.pipelines.fitting.folds import Fold
from hedgerow.pipelines.fitting.parts import Part, parts_of
from hedgerow.pipelines.fitting.training import Training, build_training
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import with_design_notes


@runtime_checkable
class ChecksScenarios(Protocol):
    """A design that asks something of its scenarios."""

    def check(self, scenarios: Scenarios) -> None:
        """Raise what `fit` would say of them, by the same code, without choosing terms."""


@runtime_checkable
class ChecksTerms(Protocol):
    """A design whose given terms may hold a slip."""

    def check_terms(self, scenarios: Scenarios) -> list[str]:
        """What deserves a look."""


@dataclass
class DryRun:
    panel: xr.Dataset
    covers: list[range] | None = None
    """The years of each fold; None where no backtest can be made."""
    faults: list[str] = field(default_factory=list)
    """What would stop a run."""

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error) not in self.faults:
                self.faults.append(str(error))


def dry_run(study: Study, inputs: Inputs) -> DryRun:
    """For the final fit, and for the first fold's, which has the least to go on."""
    found = DryRun(inputs.panel)
    with found.noting():
        found.panel = with_design_notes(study, inputs.panel)
    with found.noting(), serial_blas():
        parts = parts_of(study, inputs)
        found.covers = max((part.covers for part in parts), key=len)
        for part in parts:
            _try_part(part, found)
    return found


def _try_part(part: Part, found: DryRun) -> None:
    study = part.study
    designs = [design for design in study.designs if design.underlying is None]
    for number in range(min(len(part.covers), 1) + 1):
        window, panel = part.window(number)
        training = build_training(study, window)
        for design in list(designs):
            designs.remove(design)  # Until it passes, so that a fault is told once.
            with found.noting():
                doubts = _check(study, design, training, window.final)
                doubts += [f"{design.name}: {each}" for each in part.warnings * window.final]
                notes = [*found.panel.attrs["notes"], *doubts]
                found.panel = found.panel.assign_attrs(notes=notes)
                designs.append(design)
        for analysis in study.analyses if window.final else ():
            if analysis.on is None:
                with found.noting():
                    run_analysis(study, analysis, Fold(training, {}, panel))


def _check(study: Study, design: DesignMethod, training: Training, is_final: bool) -> list[str]:
    """What deserves a look in the final contract's written terms."""
    try:
        with placed(f"design {design.name!r} for {training.cover.start}"):
            scenarios = scenarios_for(study, design, training, None)
            design.caps(scenarios)  # A table by zone may lack one.
            design.premium_limits(scenarios)
            design.capital_shares(scenarios)
            if isinstance(design, ChecksScenarios):
                design.check(scenarios)
            if is_final and isinstance(design, ChecksTerms):
                return [f"{design.name}: {doubt}" for doubt in design.check_terms(scenarios)]
    except InfeasibleError:
        if is_final:  # A fold without a contract stops no run.
            raise
    return []
