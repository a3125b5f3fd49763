"""Put a run's contracts and analyses in the registry."""

import logging
from dataclasses import replace

from hedgerow.data.storage.fingerprints import code_version
from hedgerow.data.storage.registry.records import Entry, promoted_among, store
from hedgerow.data.storage.registry.shapes import AnalysisMetrics, ContractMetrics, Registration
from hedgerow.data.storage.user_objects import described
from hedgerow.data.study.study_file import Study
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.exports.dossier import history_of, track_record
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.registry.retraining import review

log = logging.getLogger(__name__)


def store_result(
    study: Study, checksums: dict[str, str], result: Findings, inputs: Inputs
) -> Findings:
    """The result with each contract's version, and what the registry has to say of each."""
    summary = result.summary
    ids = {name: f"{study.name}/{name}" for name in [*result.contracts, *result.analyses]}
    in_force = promoted_among(list(ids.values()))
    settings = described(study.settings())
    cover_year, price = summary["cover_year"], summary["assumptions"]["price"] or 1.0
    seeds, code = {entry.name: study.seed_of(entry) for entry in study.design}, code_version()
    entries, reasons = [], []
    for name, contract in result.contracts.items():
        reviewed = review(result, name, in_force.get(ids[name]), study, inputs)
        metrics: ContractMetrics = {**summary["designs"][name]}
        entries.append(
            Entry(
                id=ids[name],
                kind="contract",
                method=contract.method,
                code_version=code,
                seed=seeds[name],
                study=settings,
                inputs=checksums,
                metrics=metrics,
                content=contract.model_dump(mode="json"),
                backtest=track_record(result, name).to_dict("list"),
                comparison=reviewed.comparison,
                history=history_of(result, name),
            )
        )
        reasons.append(reviewed.promote_by)
    for name, answer in result.analyses.items():
        entries.append(
            Entry(
                id=ids[name],
                kind="analysis",
                method=answer["method"],
                code_version=code,
                seed=seeds[name],
                study=settings,
                inputs=checksums,
                metrics=AnalysisMetrics(cover_year=cover_year, price=price),
                content=dict(answer),
                backtest={},
                comparison=None,
            )
        )
        reasons.append(None)

    registry: dict[str, Registration] = {}
    for name, entry, receipt in zip(ids, entries, store(entries, reasons), strict=True):
        comparison, ref = entry.comparison, f"{entry.id}@{receipt.version}"
        registry[name] = {
            "id": entry.id,
            "version": receipt.version,
            "new": receipt.new,
            "promoted": receipt.promoted,
            "latest": receipt.latest,
            "comparison": comparison,
        }
        log.info("Stored in the registry: %s" if receipt.new else "Unchanged: %s", ref)
        if receipt.version != receipt.latest:
            log.warning("This run is %s; without @, the id means @%s.", ref, receipt.latest)
        earlier = comparison["with_version"] if comparison else None
        if comparison and earlier != receipt.version:
            held_back = comparison["unlike"] and study.promotion.rule != "manual"
            level = logging.WARNING if held_back else logging.INFO
            log.log(level, "%s: %s.", ref, comparison["text"])
        for flag in comparison["drift"] if comparison else []:
            log.warning("The promoted %s@%s may be drifting: %s.", entry.id, earlier, flag)
        if receipt.new and receipt.promoted == receipt.version:
            replaced = f", in place of version {earlier}" if earlier else ""
            log.warning("%s is promoted by the rule %s%s.", ref, study.promotion.rule, replaced)
    contracts = {
        name: contract.model_copy(update={"version": registry[name]["version"]})
        for name, contract in result.contracts.items()
    }
    return replace(result, contracts=contracts, registry=registry)
