"""One region's stages in order. Prefect and `--direct` both run this, on different `Workers`."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

from hedgerow.data.storage.fingerprints import input_checksums
from hedgerow.data.storage.outputs import json_text, write_files
from hedgerow.data.storage.stage_cache import StageCache
from hedgerow.data.study.study_file import Study
from hedgerow.errors import HedgerowError, listing
from hedgerow.jobs.results import Result
from hedgerow.pipelines.evaluation.results import Findings, gather
from hedgerow.pipelines.fitting.drafting import Draft
from hedgerow.pipelines.fitting.folds import fit_fold
from hedgerow.pipelines.fitting.parts import Part, parts_of
from hedgerow.pipelines.fitting.window import Window
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import keeps_every_zone, requested_readings, with_design_notes
from hedgerow.pipelines.registry.store import store_result
from hedgerow.pipelines.workers import Workers, compute

T = TypeVar("T")
log = logging.getLogger(__name__)
_reading = Lock()  # The NetCDF and GDAL libraries are not safe in two threads at once.


@dataclass(frozen=True)
class CheckedInputs:
    inputs: Inputs
    checksums: dict[str, str]
    """Of the files that they were read from."""


@dataclass(frozen=True)
class Run:
    """A study or one of its regions, and the means to work it out."""

    study: Study
    workers: Workers
    cache: StageCache
    prefix: str = ""
    """Before each line of progress."""

    def read(self) -> CheckedInputs:
        study, checksums = self.study, input_checksums(self.study)
        wanted = requested_readings(study), keeps_every_zone(study)
        key = self.cache.key("inputs", study.settings("design", "pricing"), wanted, checksums)
        label = self.prefix + "Reading the inputs"
        inputs = self.cache.reusing(
            key, lambda: self.workers.local(label, read_inputs, study, checksums)
        )
        inputs = replace(inputs, panel=with_design_notes(study, inputs.panel))
        for note in inputs.panel.attrs["notes"]:
            log.warning("%s%s", self.prefix, note)
        return CheckedInputs(inputs, checksums)

    def finish(self, read: CheckedInputs, out: Path | None, store: bool = True) -> Result:
        """Design, backtest, store if asked, and export."""
        study, inputs = self.study.detached(), read.inputs
        key = self.cache.key("result", study.settings("promotion"), inputs)
        result = self._kept(key) or self._evaluate(study, inputs, key)
        warned = {name: each["warnings"] for name, each in result.summary["designs"].items()}
        warned |= {name: answer["warnings"] for name, answer in result.analyses.items()}
        for name, warnings in warned.items():
            for warning in warnings:
                log.warning("%s%s: %s", self.prefix, name, warning)
        if store:
            label = self.prefix + "Storing the contracts"
            result = self.workers.local(
                label, store_result, self.study, read.checksums, result, inputs
            )
        if out is not None:
            from hedgerow.jobs.run_files import output_files  # Slow to load.
            from hedgerow.presentation.farmer import leaflet_notes

            versions = [contract.version for contract in result.contracts.values()]
            files, notes = self.cache.reusing(
                key and self.cache.key("files", key, versions),
                lambda: self._compute("Drawing up the report and tables", output_files, result),
            )
            for note in [*notes, *leaflet_notes(result.contracts.values())]:
                log.warning("%s%s", self.prefix, note)
            self.workers.local(f"{self.prefix}Writing {out}", write_outputs, out, files, result)
        return Result._of(result)

    def _kept(self, key: str | None) -> Findings | None:
        """The cached result, with its folds' contracts from their own entries if all are there."""
        if (entry := self.cache.get(key)) is None:
            return None
        result, fold_keys = entry
        for name, by_year in fold_keys.items():
            drafts = {year: self.cache.get(each) for year, each in by_year.items()}
            if not all(drafts.values()):
                return None
            result.fold_contracts[name] = {y: each.contract for y, each in drafts.items() if each}
        return result

    def _evaluate(self, study: Study, inputs: Inputs, key: str | None) -> Findings:
        parts, designs = parts_of(study, inputs), self._design_keys(study)
        keys: dict[tuple[str, int, bool], str | None] = {}

        def fit(job: tuple[Part, int]) -> dict[str, Draft]:
            part, number = job
            window, _ = part.window(number)
            label = f"Backtest {number} of {len(part.covers)}: designing for {window.cover.start}"
            if window.final:
                label = "Designing the contracts on all years"
            seen = self.cache.key("window", window)
            own = {
                each.name: seen
                and designs[each.name]
                and self.cache.key("fit", designs[each.name], seen)
                for each in part.study.designs
            }
            keys.update(
                {(name, window.cover.start, window.final): each for name, each in own.items()}
            )
            return self._fit(label + f" ({part.names})" * (len(parts) > 1), part.study, window, own)

        jobs = [(part, number) for part in parts for number in range(len(part.covers) + 1)]
        fitted = iter(self.workers.side_by_side(fit, jobs))
        outcomes = [list(islice(fitted, len(part.covers) + 1)) for part in parts]
        result = self._compute("Settling and evaluating", gather, study, inputs, parts, outcomes)
        fold_keys = {
            name: {year: keys[name, year, False] for year in by_year}
            for name, by_year in result.fold_contracts.items()
        }
        self.cache.put(key, (replace(result, fold_contracts={}), fold_keys))
        return result

    def _design_keys(self, study: Study) -> dict[str, str | None]:
        """By design, the key of all the settings that its fits are given."""
        settings = study.settings("design", "pricing", "evaluation", "promotion")
        return {
            design.name: self.cache.key(
                "fit",
                settings,
                [d for d in study.designs if d.name in (design.name, design.underlying)],
            )
            for design in study.designs
        }

    def _fit(
        self, label: str, study: Study, window: Window, keys: dict[str, str | None]
    ) -> dict[str, Draft]:
        """Each design has its own cache entry, so that changing one refits no other."""
        outcomes = {name: kept for name, key in keys.items() if (kept := self.cache.get(key))}
        if len(outcomes) < len(keys):
            known = outcomes
            outcomes = self._compute(label, fit_fold, study, window, known)
            for name in outcomes.keys() - known.keys():
                self.cache.put(keys[name], outcomes[name])
        return outcomes

    def _compute(self, label: str, stage: Callable[..., T], *arguments: Any) -> T:
        return self.workers.anywhere(self.prefix + label, compute, stage, *arguments)


def read_inputs(study: Study, checksums: dict[str, str]) -> Inputs:
    with _reading:
        inputs = Inputs.read(study)
    if input_checksums(study) != checksums:
        raise HedgerowError("An input file changed while it was being read. Run again.")
    return inputs


def write_outputs(out: Path, files: dict[str, str | bytes], result: Findings) -> None:
    write_files(out, {"registry.json": json_text(result.registry), **files})
    found = [
        *out.glob("contracts/*.json"),
        *out.glob("folds/*/*.json"),
        *out.glob("analyses/*.json"),
    ]
    if others := sorted({path.relative_to(out).as_posix() for path in found} - files.keys()):
        log.warning("%s also holds files of an earlier run: %s.", out, listing(others))
