"""What earlier releases stored must open whole, and pay the same.

Each folder of `released` was written from made-up data: `format-1` by the first code with that
format, and the others by the released commit of that name. Never change or regenerate one; a new
format adds a folder.

The first two share one table of weather, which has a gap to fill. `765e828` is format 2, with
every kind of term. Its `inputs.json` names the files that each contract was settled on, and its
`schema.json.gz` is the schema that was published with it. Two of its contracts were edited to hold
keys that no study sets, and then read, written and settled by that commit.
"""

import gzip
import hashlib
import json
from itertools import permutations
from pathlib import Path

import pandas as pd
import pytest

import hedgerow
from tests.support import DESIGNS, read_csv, small_study

RELEASED = Path(__file__).with_name("released")
FORMAT_2 = RELEASED / "765e828"
INPUTS = json.loads((FORMAT_2 / "inputs.json").read_text(encoding="utf-8"))
in_format_1 = pytest.mark.parametrize(
    "folder", [RELEASED / "format-1", RELEASED / "dfca7fc"], ids=lambda folder: folder.name
)


def unpacked(file):
    return json.loads(gzip.decompress(file.read_bytes()))


def install_registry(folder, home):
    home.mkdir()
    (home / "registry.db").write_bytes(gzip.decompress((folder / "registry.db.gz").read_bytes()))


def assert_pays_as_it_did(contract, folder):
    data = folder / ("yields.csv" if contract.basis == "loss" else "weather.csv")
    then = read_csv(folder / "payouts.csv").query("design == @contract.design")
    assert then["payout"].max() > 0
    assert hedgerow.settle(contract, data).values.tolist() == then.values[:, 1:].tolist()


@in_format_1
def test_contract_files(folder):
    files = sorted(folder.glob("*.json.gz"))
    assert len(files) == read_csv(folder / "payouts.csv")["design"].nunique()
    for file in files:
        assert_pays_as_it_did(hedgerow.load_contract(file), folder)


@in_format_1
def test_the_registry(folder, home, tmp_path):
    install_registry(folder, home)
    versions = hedgerow.contracts.list()
    assert len(versions) == 8
    for row in versions.itertuples():
        ref = f"{row.id}@{row.version}"
        assert hedgerow.contracts.show(ref)["study"]["name"] == "released"
        assert all(file.stat().st_size for file in hedgerow.contracts.export(ref, tmp_path))
        if row.kind == "contract" and row.version == 1:
            assert_pays_as_it_did(hedgerow.contracts.load(ref), folder)
    assert hedgerow.contracts.show("pca@promoted")["promotions"][0]["reason"] == "first"

    entry = hedgerow.run(small_study(name="released", design=DESIGNS[1])).registry["pca"]
    assert (entry["version"], entry["promoted"], entry["comparison"]["years"]) == (3, 1, 12)


def stored(name):
    return FORMAT_2 / "contracts" / f"{name}.json.gz"


def inputs(name):
    return [FORMAT_2 / "data" / file for file in INPUTS[name]]


def lost(written, kept, path=""):
    """The keys of a file that a contract does not give back as they were."""
    if isinstance(written, dict) and isinstance(kept, dict):
        for key, value in written.items():
            yield from lost(value, kept.get(key, ...), f"{path}.{key}")
    elif isinstance(written, list) and isinstance(kept, list) and len(written) == len(kept):
        for pair in zip(written, kept, strict=True):
            yield from lost(*pair, path)
    elif written != kept and not path.endswith(".format_version"):
        yield path


def assert_whole_and_pays_the_same(contract, name):
    assert not list(lost(unpacked(stored(name)), contract.model_dump(mode="json")))
    then = read_csv(FORMAT_2 / "payouts.csv.gz").query("contract == @name")
    assert then["payout"].max() > 0
    assert hedgerow.settle(contract, inputs(name)).values.tolist() == then.values[:, 1:].tolist()


@pytest.mark.parametrize("name", INPUTS)
def test_a_contract_of_format_2_opens_whole_and_owes_the_same(name):
    assert_whole_and_pays_the_same(hedgerow.load_contract(stored(name)), name)
    text = {"zone": str, "amount": str, "currency": str}
    then = pd.read_csv(FORMAT_2 / "statements.csv.gz", dtype=text).query("contract == @name")
    policies = then[["policy", "zone", "year", "area", "sum_insured"]]
    now = hedgerow.settle(stored(name), inputs(name), policies=policies)
    assert now["amount"].map(str).tolist() == then["amount"].tolist()
    assert now["currency"].tolist() == then["currency"].fillna("").tolist()


def test_the_registry_of_format_2(home, tmp_path, caplog):
    install_registry(FORMAT_2, home)
    versions = hedgerow.contracts.list()
    assert versions["kind"].value_counts().to_dict() == {"contract": 9, "analysis": 4}
    for row in versions.itertuples():
        ref = f"{row.id}@{row.version}"
        assert all(file.stat().st_size for file in hedgerow.contracts.export(ref, tmp_path))
        if row.kind == "contract":
            assert_whole_and_pays_the_same(hedgerow.contracts.load(ref), row.id.replace("/", "-"))
    assert "has no Oasis tables" in caplog.text
    assert not list(tmp_path.glob("*.splt.csv"))
    for filing in tmp_path.glob("*.filing.html"):
        page = filing.read_text(encoding="utf-8")
        contract = filing.with_name(filing.name.replace("filing.html", "json"))
        assert hashlib.sha256(contract.read_bytes()).hexdigest() in page
        assert "stored this version without its past payouts" in page
    assert (
        hedgerow.contracts.show("plans/area-yield-1@promoted")["promotions"][0]["reason"] == "first"
    )


def alternatives(schema):
    yield schema
    for each in schema.get("anyOf", []) + schema.get("oneOf", []):
        yield from alternatives(each)


def choices(schema):
    """The values that a key may take, where the schema lists them."""
    listed = (x.get("enum", [x["const"]] if "const" in x else []) for x in alternatives(schema))
    return [value for each in listed for value in each]


def used(value, schema, tables):
    """The (table, key) pairs that are not left at their default, and (table, key, choice)."""
    for each in alternatives(schema):
        if isinstance(value, list):
            for item in value:
                yield from used(item, each.get("items", {}), tables)
        elif isinstance(value, dict) and isinstance(each.get("additionalProperties"), dict):
            for item in value.values():
                yield from used(item, each["additionalProperties"], tables)
        elif isinstance(value, dict) and "$ref" in each:
            keys = tables[name := each["$ref"].rpartition("/")[2]]["properties"]
            if "kind" in keys and value["kind"] not in choices(keys["kind"]):
                continue
            for key, item in value.items():
                if item != keys[key].get("default", ...) or choices(keys[key]) == [item]:
                    yield name, key
                if item in choices(keys[key]):
                    yield name, key, item
                yield from used(item, keys[key], tables)


def test_every_key_and_choice_of_format_2_is_in_some_fixture():
    schema = unpacked(FORMAT_2 / "schema.json.gz")
    tables, wanted = schema["$defs"], set()
    for name, table in tables.items():
        for key, each in table["properties"].items():
            wanted |= {(name, key), *((name, key, choice) for choice in choices(each))}
    files = list(FORMAT_2.glob("contracts/*"))
    assert sorted(files) == sorted(map(stored, INPUTS))
    found = {each for file in files for each in used(unpacked(file), schema, tables)}
    # A table's options are one set of keys, whether they read weather, yields or prices.
    for name, other in permutations(["Feed", "TableOptions"]):
        found |= {(other, *rest) for table, *rest in found if table == name}
    version = "Contract", "format_version"
    missing = wanted - found - {version, (*version, 1)}
    assert not missing, "\n".join(sorted(map(str, missing)))
    assert len({unpacked(file)["method"] for file in files}) == 12  # With a user's own design.
