"""A run that reuses earlier stages gives what a fresh one does, whatever was changed."""

import copy

import pandas as pd

from hedgerow.data.storage.stage_cache import StageCache
from hedgerow.errors import HedgerowError
from tests.invariants.generator.dice import Dice
from tests.invariants.support import assert_none, changed_terms, run

TABLES = ("weather", "yields", "losses", "prices")
SLOW = ("mars", "learned", "sheet")


def places(value, path=()):
    """The path of every key, at any depth."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(item, (*path, key))
    elif isinstance(value, bool | int | float | str):
        yield path


def a_key(study, rng, within):
    """A number is moved a little, and any other key left out."""
    study = copy.deepcopy(study)
    chosen = [path for path in places(study) if within(path) and path[-1] not in ("method", "name")]
    *steps, key = chosen[rng.integers(len(chosen))]
    table = study
    for step in steps:
        table = table[step]
    if type(table[key]) in (int, float):
        table[key] += 1 if isinstance(table[key], int) else -0.1 * table[key]
    else:
        del table[key]
    return study, (*steps, key)


def a_table(study, rng, name, change):
    """The file keeps its name. The old content must not be served under it."""
    file = study[name]["path"]
    change(pd.read_parquet(file), rng).to_parquet(file)
    return study, name


def a_cell(table, rng):
    column = rng.choice(table.select_dtypes(float).columns)
    table.loc[rng.choice(table.index), column] += 1
    return table


def all_rain(table, rng):
    """Its anomalies stay as they were, and only its normals move."""
    return table.assign(rain=2 * table["rain"])


def a_heading(table, rng):
    return table.rename(columns={"rh": "rh (%)"})


def a_year(table, rng):
    years = table["year"] if "year" in table else table["date"].dt.year
    return table[years > years.min()]


def tables_of(study):
    return [name for name in TABLES if "path" in study.get(name, {})]


def changes(study, rng):
    tables = tables_of(study)
    return [
        lambda study: a_key(study, rng, lambda path: path[0] == "design"),
        lambda study: a_key(study, rng, lambda path: path[0] != "design"),
        lambda study: a_table(study, rng, rng.choice(tables), rng.choice([a_cell, a_year])),
        lambda study: a_table(study, rng, "weather", rng.choice([all_rain, a_heading])),
    ]


def outcome(study, cache):
    """All that a run gives, or else why it was refused."""
    try:
        result = run(study, cache=cache)
    except HedgerowError as error:
        return {"refused": str(error)}
    tables = ("backtest", "burn", "scenarios", "zones")
    return {name: getattr(result, name).to_csv() for name in tables} | {
        "summary": result.summary,
        "analyses": result.analyses,
        "panel": result.panel.attrs,
        "contracts": {name: each.model_dump() for name, each in result.contracts.items()},
        "folds": {
            name: {year: each.model_dump() for year, each in folds.items()}
            for name, folds in result.fold_contracts.items()
        },
    }


def test_a_cached_run_equals_a_fresh_one_after_each_change(case, home, tmp_path):
    rng = Dice(case.seed).stream(case.name)
    quick = [each["name"] for each in case.keys["design"] if each["method"] not in SLOW]
    study = case.only(rng.choice(quick)).study()
    for name in tables_of(study):
        study[name]["path"].to_parquet(tmp_path / f"{name}.parquet")
        study[name]["path"] = tmp_path / f"{name}.parquet"
    run(study)
    # Were a type unknown to the cache, nothing would be kept, and the rest would show nothing.
    assert {"inputs", "result"} <= {
        each.name.split("-")[0] for each in StageCache().folder.iterdir()
    }
    for change in case.share_of(changes(study, rng), 2):
        changed, what = change(study)
        cached, fresh = outcome(changed, True), outcome(changed, False)
        assert_none((what, each) for each in changed_terms(cached, fresh))
        study = study if "refused" in fresh else changed
