"""The generator reaches every method, key and choice, so a new one must join it."""

from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from hedgerow import Contract
from hedgerow.data.study.study_file import Study
from hedgerow.models.methods import ANALYSES, DESIGNS, analysis_class, design_class
from tests.invariants.generator import cases

# These say how a file is read, or when a study is run, and have tests of their own.
_READING = {
    "Study": "regions schedule promotion",
    "Selection": "where aliases zone_digits",
    "TableOptions": "columns zone_columns missing zone wide sheet encoding decimal date_order "
    "year_by header headings skip_rows skip_last separator widths date_format century combine",
    "WeatherOptions": "variable totals missing_in trace first_month scenes step stamped "
    "accumulation utc_offset min_cover fallback provider product version status correction_days",
    "WeatherSource": "variables crop_area stations locations neighbours max_km",
    "AmountSource": "unit",
    "YieldSource": "item",
    "PriceSource": "item",
    "OnePrice": "unit",
    "ZoneSource": "id name",
    "ClimateModel": "name baseline period",
    "Agronomy": "rain tmax tmin tmean dew_point humidity wind radiation et0 greenness "
    "soil_moisture readings",
    "Crop": "demand",
    "Reading": "unit totals",
}
# These record where a contract came from. Its readings and its price follow from a study's keys.
_RECORDS = {
    "Contract": "format_version version crop in_kind weather priced_drift loss_table aliases",
    "ZoneCover": "price",
    "LossRule": "item yield_unit season_name",
    "PriceRule": "item unit table crop",
    "Unwritten": "kind of predict why",
}
ELSEWHERE = {
    f"{model}.{key}" for model, keys in (_READING | _RECORDS).items() for key in keys.split()
}


def owner(model, key):
    """The first class that has the key, so that methods share the keys of their common base."""
    return [base for base in model.__mro__ if key in getattr(base, "model_fields", ())][-1].__name__


def parts(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for each in get_args(annotation):
            yield from parts(each)


def choices(field):
    return [get_args(each) for each in parts(field.annotation) if get_origin(each) is Literal]


def declared(model, seen):
    """Each key as "Class.key", and each choice as "key = choice"."""
    seen.add(model)
    for key, field in model.model_fields.items():
        if (name := f"{owner(model, key)}.{key}") in ELSEWHERE:
            continue
        yield name
        yield from (f"{key} = {each}" for options in choices(field) for each in options)
        for part in parts(field.annotation):
            if isinstance(part, type) and issubclass(part, BaseModel) and part not in seen:
                yield from declared(part, seen)


def reached(value):
    """The keys that are given or that differ from their default, and the choices that are made."""
    if isinstance(value, BaseModel):
        for key, field in type(value).model_fields.items():
            item = getattr(value, key)
            if item != field.get_default(call_default_factory=True) or choices(field) == [(item,)]:
                yield f"{owner(type(value), key)}.{key}"
            if isinstance(item, str | int):
                yield f"{key} = {item}"
            yield from reached(item)
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from reached(item)


def missing(models, values):
    seen = set()
    return sorted({name for model in models for name in declared(model, seen)} - {*reached(values)})


def studies(seed):
    """With the readings that their designs define, since a sheet's clauses become those."""
    parsed = [Study.parse(case.study(), case.name).detached() for case in cases(seed).values()]
    return parsed, [design.wanted_readings() for study in parsed for design in study.designs]


def methods():
    return [*map(design_class, DESIGNS), *map(analysis_class, ANALYSES)]


def test_the_default_seed_has_every_statistic_and_every_key_of_every_method():
    lacking = missing(methods(), studies(0))
    assert [name for name in lacking if " = " not in name or name.startswith("statistic")] == []


def test_the_first_seeds_have_every_key_of_a_study_and_every_choice():
    assert missing([Study, *methods()], [studies(seed) for seed in range(4)]) == []


def test_the_default_seed_gives_every_term_of_a_contract(finish):
    results = [finish(case).result for case in cases(0).values()]
    assert missing([Contract], [(each.contracts, each.fold_contracts) for each in results]) == []


def test_every_method_pays_or_answers_in_some_study(finish):
    results = [finish(case).result for case in cases(0).values()]
    paying = {
        result.contracts[name].method
        for result in results
        for name in result.burn.query("payout > 0")["design"]
    }
    assert paying == DESIGNS.keys()
    assert {each["method"] for x in results for each in x.analyses.values()} == ANALYSES.keys()
