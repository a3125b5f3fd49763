import csv
import io
import json
from collections import defaultdict

import jsonschema
import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.data.storage.contract_files import contract_json, contract_schema
from hedgerow.jobs.run_files import insurer_files
from hedgerow.pipelines.exports.oasis import filled_note, oasis_tables
from tests.pipelines.insurer_support import DESIGNS, every_kind, rain_cover
from tests.support import ROOT

SCHEMA = ROOT / "docs" / "contract.schema.json"


@pytest.fixture(scope="module")
def files():
    return insurer_files(every_kind(), [])


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(SCHEMA.read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_published_schema_is_current():
    remedy = "run python docs/schema.py"
    assert json.loads(SCHEMA.read_text()) == json.loads(contract_schema()), remedy


@pytest.mark.parametrize("name", DESIGNS)
def test_every_kind_of_contract_meets_the_schema_and_reads_back(validator, name, tmp_path):
    contract = every_kind().contracts[name]
    (tmp_path / "c.json").write_text(text := contract_json(contract), encoding="utf-8")
    assert not list(validator.iter_errors(json.loads(text)))
    assert hedgerow.load_contract(tmp_path / "c.json") == contract


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"tick": 2', '"tick": -2'),
        ('"strike"', '"trigger"'),
        ('"below"', '"under"'),
        ('"half-up"', '"half-even"'),
        ('"format_version": 3,', ""),
    ],
)
def test_the_schema_refuses_a_damaged_contract(validator, old, new):
    text = contract_json(rain_cover((90, 2, 100)))
    assert validator.is_valid(json.loads(text))
    assert not validator.is_valid(json.loads(text.replace(old, new)))


def test_each_layer_states_its_exit_which_must_agree(tmp_path):
    text = contract_json(rain_cover((90, 2, 100), (20, None, 15), (10, 1, None)))
    layers = json.loads(text)["zones"]["A"]["indices"]["index"]["layers"]
    assert [layer["exit"] for layer in layers] == [40, 20, None]
    (tmp_path / "c.json").write_text(text.replace('"exit": 40', '"exit": 30'))
    with pytest.raises(hedgerow.InputError, match=r"layers\[1\], exit is 30.0, but .* give 40.0"):
        hedgerow.load_contract(tmp_path / "c.json")


def payouts_from_csv(text, readings):
    """Each zone's payout as another system would get it, from the table and docs/exports.md."""
    parts = defaultdict(lambda: defaultdict(dict))
    for row in csv.DictReader(io.StringIO(text)):
        zone, name, of = (row[key].removeprefix("'") for key in ("zone", "name", "of"))
        parts[zone, name, row["layer"]][row["parameter"]][of] = float(row["value"])
    known = {zone: dict(values) for zone, values in readings.items()}
    for name in [name for zone, name, _ in list(parts) if not zone]:
        term = parts["", name, ""]
        if not term.keys() & {"weight", "product", "neighbours", "above", "below"}:
            continue  # A derived variable's constants, which the readings have used already.
        for zone, own in known.items():
            if "weight" in term:
                total = sum(weight * own[of] for of, weight in term["weight"].items())
                total -= parts[zone, name, ""]["normal"].get("", 0)
                limit = term.get("limit", {"": np.inf})[""]
                own[name] = min(max(total, -limit), limit)
            elif "product" in term:
                own[name] = np.prod([own[of] for of in term["product"]])
            elif "neighbours" in term:
                (of,), near = term["neighbours"], parts[zone, "", ""]["neighbour"]
                own[name] = sum(weight * known[other][of] for other, weight in near.items())
            else:
                side, sign = ("above", 1) if "above" in term else ("below", -1)
                ((of, knot),) = term[side].items()
                own[name] = max(sign * (own[of] - knot), 0)
    paid = dict.fromkeys(known, 0.0)
    for zone, name, number in [key for key in parts if key[2]]:
        index = parts[zone, name, ""]
        layer = {key: value[""] for key, value in parts[zone, name, number].items()}
        level = sum(weight * known[zone][of] for of, weight in index["index_weight"].items())
        past = layer["direction"] * (index["intercept"][""] + level - layer["strike"])
        if past > 0:
            paid[zone] += min(layer.get("tick", np.inf) * past, layer.get("cap", np.inf))
    return {z: min(v, parts[z, "", ""]["zone_cap"].get("", np.inf)) for z, v in paid.items()}


@pytest.mark.parametrize("name", ["baseline", "cvar", "mars", "auto", "phases", "layering"])
def test_the_flat_parameters_are_enough_to_settle(files, name):
    result = every_kind()
    burn = result.burn.query("design == @name").pivot(index="zone", columns="year", values="payout")
    for year in burn.sum().nlargest(3).index:
        weather = result.panel["weather"].sel(year=year).to_pandas()
        paid = payouts_from_csv(files[f"parameters/{name}.csv"], weather.T.to_dict())
        assert paid == pytest.approx(burn[year].to_dict())


def test_a_portfolios_parameters_include_its_underlying_contract_and_units(files):
    table = pd.read_csv(io.StringIO(files["parameters/layering-portfolio.csv"]), dtype=str)
    assert table["design"].unique().tolist() == ["layering-portfolio", "variance"]
    assert table.query("parameter == 'size'")[["design", "zone", "value"]].values.tolist() == [
        ["layering-portfolio", "01001", "2.5"],
        ["variance", "01001", "2.5"],
    ]


def test_no_cell_of_a_csv_is_a_formula(files):
    texts = [text for path, text in files.items() if path.endswith(".csv")]
    cells = {cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {"'=1+1", "'@steps", "<b>x</b>"} < cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def scenarios(weights=(1, 1, 1, 1), **paid):
    years = range(2001, 2005)
    rows = [(z, *row) for z in paid for row in zip(years, weights, paid[z], strict=True)]
    return pd.DataFrame(rows, columns=["zone", "year", "weight", "payout"]).assign(filled=False)


def test_oasis_tables_of_four_equal_years():
    contract = rain_cover((90, 2, 100), sizes={"B": 2})
    tables = oasis_tables(contract, scenarios(A=[0, 40, 10, 0], B=[0, 30, 5, 20]))
    assert [",".join(table) for table in tables.values()] == [
        "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,"
        "ImpactedExposure",
        "SummaryId,EPCalc,EPType,ReturnPeriod,Loss",
        "SummaryId,SampleType,MeanLoss,SDLoss",
    ]
    assert tables["splt"].iloc[1].tolist() == [2, 0.25, 2, 2002, 7, 31, 0, 0, 1, 1, 100, 300]
    assert tables["splt"]["ImpactedExposure"].tolist() == [0, 300, 300, 200]
    curves = tables["ept"].groupby("EPType").agg(list)
    assert curves["ReturnPeriod"].tolist() == [pytest.approx([4, 2, 4 / 3, 1])] * 4
    assert curves["Loss"].tolist() == [[100, 40, 20, 0], pytest.approx([100, 70, 160 / 3, 40])] * 2
    deviation = np.std([0, 100, 20, 40], ddof=1)
    assert tables["alt"].iloc[0].tolist() == pytest.approx([1, 2, 40, deviation])


def test_oasis_tables_weigh_periods_and_name_the_filled_ones():
    rows = scenarios((2, 1, 2, 3), A=[80, 40, 10, 0], B=[0, 4, 0, 0])
    rows["filled"] = rows["payout"] == 4
    tables = oasis_tables(rain_cover((90, 2, 100)), rows)
    assert tables["ept"]["ReturnPeriod"][:4].tolist() == pytest.approx([4, 8 / 3, 8 / 5, 1])
    assert tables["alt"]["MeanLoss"].item() == pytest.approx(224 / 8)
    assert "lack data in 2002" in filled_note(rows)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_average_loss_is_the_burn_cost(files, name):
    contract = every_kind().contracts[name]
    burn = sum(contract.sizes.get(z, 1) * c.price.burn_cost for z, c in contract.zones.items())
    average = pd.read_csv(io.StringIO(files[f"oasis/{name}/alt.csv"]))
    assert average["MeanLoss"].item() == pytest.approx(burn)
