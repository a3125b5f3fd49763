import io
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hedgerow
from hedgerow.jobs.run_files import insurer_files
from hedgerow.presentation.workbook import book, workbook
from tests.pipelines.insurer_support import (
    AWKWARD,
    DESIGNS,
    ON_WEATHER,
    every_kind,
    july,
    rain_cover,
    region,
)

FIRST_ROW, FIRST_INPUT = 4, 3
NOT_SETTLED = "not settled"
EVERY_FORMULA = ["mars", "auto", "phases", "layering-portfolio", "area-yield"]
EDGES = {"a": 80.0, "b": 79.9, "c": 60.0, "d": 0.0, "e": -999.0, "f": "n/a", "g": None, "h": 200.0}


@pytest.fixture(scope="module")
def files():
    written = insurer_files(every_kind(), [])
    return {name: written[f"contracts/{name}.xlsx"] for name in DESIGNS}


def opened(content, values=False):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=values)


def shown(sheet, column=2):
    rows = sheet.iter_rows(min_row=FIRST_ROW, values_only=True)
    return {row[0]: row[column - 1] for row in rows}


def content_of(sheet):
    cells = (cell for row in sheet.iter_rows() for cell in row)
    return {cell.coordinate: cell.value for cell in cells if cell.value is not None}


def close_to(expected):
    return {
        key: pytest.approx(value, rel=1e-9, abs=1e-7) if isinstance(value, int | float) else value
        for key, value in expected.items()
    }


def typed_in(content, values):
    """The workbook once each zone's row of `values` is typed."""
    edited = opened(content)
    sheet = edited["Underlying calculator" if "Portfolio" in edited else "Calculator"]
    for row, zone in enumerate(shown(sheet), FIRST_ROW):
        for column, value in enumerate(values[zone], FIRST_INPUT):
            sheet.cell(row, column).value = None if pd.isna(value) else value
    return edited


def with_raw_weather(content, weather):
    """The workbook once the year is set, and each zone's months are typed from the first down."""
    edited = opened(content)
    edited["Season"].cell(FIRST_ROW, 2).value = weather["year"].iloc[0]
    sheet, in_season = edited["Weather by month"], weather.query("5 <= month <= 9")
    columns = [cell.value.split(" ")[0] for cell in sheet[FIRST_ROW - 1][2:] if cell.value]
    months = {zone: iter(own[columns].to_numpy()) for zone, own in in_season.groupby("zone")}
    for zone, _, *cells in sheet.iter_rows(min_row=FIRST_ROW):
        for cell, value in zip(cells, next(months[zone.value]), strict=False):
            cell.value = None if np.isnan(value) else value
    return edited


def measured(contract, weather):
    """What a user would read off one season's monthly table, for each zone."""
    spec, columns = (contract.underlying or contract).weather, []
    for reading in spec.readings:
        first, last = (int(day[:2]) for day in reading.window(spec.season))
        table = weather.pivot(index="zone", columns="month", values=reading.variable)
        reduce = np.max if reading.statistic == "max" else np.sum
        columns.append(reduce(table.loc[:, first:last].to_numpy(), axis=1))
    return dict(zip(table.index, np.transpose(columns).tolist(), strict=True))


def seasons(name):
    """A costly season that the workbook does not open on, and a far worse one with a gap."""
    burn, contract = every_kind().burn.query("design == @name"), every_kind().contracts[name]
    year = burn.groupby("year")["payout"].sum().nlargest(2).index[1]
    weather = region()["weather"].query(f"year == {year}")
    harsh = weather.assign(rain_mm=weather["rain_mm"] / 8, tmax_c=weather["tmax_c"] + 9)
    spec = (contract.underlying or contract).weather
    last = [reading for reading in spec.readings if reading.variable in weather][-1]
    month = int(last.window(spec.season)[1][:2])
    harsh.loc[(harsh["zone"] == "=1+1") & (harsh["month"] == month), last.variable] = np.nan
    return {"costly": weather, "gap": harsh}


def with_terms(terms, zones, neighbours):
    """Zone z0 pays on the sum of the last two terms, and no other zone has cover."""
    layer = {"pays": "above", "strike": 0, "tick": 1, "cap": None}
    index = {"intercept": 1, "weights": dict.fromkeys(list(terms)[-2:], 0.5), "layers": [layer]}
    covers = {f"z{k}": {"no_cover": "too few years"} for k in range(zones)}
    covers["z0"] = {"indices": {"index": index}, "neighbours": neighbours}
    keys = rain_cover().model_dump() | {"zones": covers, "terms": terms}
    return hedgerow.Contract.parse(keys, "the test")


def wide_contracts():
    """Sums of 300 neighbours and of 400 terms: written out, either would pass Excel's limit."""
    near = {"near": {"kind": "neighbours", "of": "july"}}
    terms = {f"under {k}": {"kind": "below", "of": "july", "knot": k / 2} for k in range(400)}
    terms["all"] = {"kind": "sum", "weights": {f"under {k}": 1 / (k + 7) for k in range(400)}}
    terms["near"] = {"kind": "neighbours", "of": "all"}
    return {
        "crowded": with_terms(near, 301, {f"z{k}": 1 / 300 for k in range(1, 301)}),
        "long": with_terms(terms, 4, {"z1": 0.25, "z3": 0.75}),
    }


def rain_for(contract):
    rain = {zone: 20.0 + 3 * k % 170 for k, zone in enumerate(contract.zones)}
    return rain | ({"z2": None} if len(rain) == 4 else {})


def steps():
    return rain_cover((80, None, 20), (60, None, 35), zones=list(EDGES))


@pytest.fixture(scope="module")
def recalculated(files, tmp_path_factory):
    """Workbooks by name, once LibreOffice has worked out every formula afresh."""
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice (soffice) to recalculate the workbooks")
    books = {f"{name} untouched": opened(files[name]) for name in EVERY_FORMULA}
    for name in ON_WEATHER:
        contract = every_kind().contracts[name]
        for kind, weather in seasons(name).items():
            if contract.weather.derived:
                books[f"{name} {kind}"] = with_raw_weather(files[name], weather)
            else:
                books[f"{name} {kind}"] = typed_in(files[name], measured(contract, weather))
    for name, contract in wide_contracts().items():
        rain = {zone: [value] for zone, value in rain_for(contract).items()}
        books[name] = typed_in(workbook(contract), rain)
    books["steps"] = typed_in(workbook(steps()), {zone: [rain] for zone, rain in EDGES.items()})
    rain, heat = [90] * 5, [25] * 4
    slips = {"=1+1": [*rain, *heat, -999], "01001": [-9.99, *rain[1:], *heat, 25]}
    usual = dict.fromkeys(every_kind().contracts["cvar"].zones, (*rain, *heat, -9.99))
    books["slips"] = typed_in(files["cvar"], usual | slips)

    folder = tmp_path_factory.mktemp("workbooks")
    for name, each in books.items():
        each.save(folder / f"{name}.xlsx")  # openpyxl keeps no cached value.
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    command = ["soffice", profile, *convert, *folder.glob("*.xlsx")]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return lambda name: opened((folder / "out" / f"{name}.xlsx").read_bytes(), values=True)


def settled(contract, weather):
    paid = hedgerow.settle(contract, weather).set_index("zone")["payout"]
    return {zone: paid.get(zone, NOT_SETTLED) for zone in contract.zones}


@pytest.mark.parametrize("name", ON_WEATHER)
def test_the_calculator_pays_what_settle_does(recalculated, name):
    expected = settled(every_kind().contracts[name], seasons(name)["costly"])
    assert max(expected.values()) > 0
    found = shown(recalculated(f"{name} costly")["Calculator"])
    assert found == close_to(expected)


@pytest.mark.parametrize("name", ON_WEATHER)
def test_a_blank_cell_is_not_settled(recalculated, name):
    contract, edited = every_kind().contracts[name], recalculated(f"{name} gap")
    expected = settled(contract.underlying or contract, seasons(name)["gap"])
    assert expected["=1+1"] == NOT_SETTLED
    if name == "mars":
        assert 1 < list(expected.values()).count(NOT_SETTLED) < len(expected)
    if contract.underlying:
        assert shown(edited["Calculator"]) == {"portfolio": NOT_SETTLED}
    found = shown(edited["Underlying calculator" if contract.underlying else "Calculator"])
    assert found == close_to(expected)


@pytest.mark.parametrize("name", DESIGNS)
def test_from_a_contract_alone_the_calculator_is_blank(name):
    sheets = opened(workbook(every_kind().contracts[name]), values=True)
    assert set(shown(sheets["Calculator"]).values()) == {NOT_SETTLED}
    assert "Burn" not in sheets


def test_a_step_pays_only_past_its_strike_and_codes_are_not_rain(recalculated):
    found = shown(recalculated("steps")["Calculator"])
    assert found == {"a": 0, "b": 20, "c": 20, "d": 55, "h": 0} | dict.fromkeys("efg", NOT_SETTLED)
    assert found == settled(steps(), july(**EDGES))


def test_negative_rain_and_codes_are_missing_but_a_frost_is_not(recalculated):
    found = shown(recalculated("slips")["Calculator"])
    assert {zone for zone in found if found[zone] == NOT_SETTLED} == {"=1+1", "01001"}


@pytest.mark.parametrize("name", ["crowded", "long"])
def test_no_formula_grows_with_the_contract(recalculated, name):
    contract = wide_contracts()[name]
    expected = settled(contract, july(**rain_for(contract)))
    assert expected["z0"] > 1
    assert shown(recalculated(name)["Calculator"]) == close_to(expected)
    rows = opened(workbook(contract))["Workings"].iter_rows(values_only=True)
    assert max(len(str(cell)) for row in rows for cell in row) < 500


@pytest.mark.parametrize("name", EVERY_FORMULA)
def test_cached_values_are_those_of_a_recalculation(files, recalculated, name):
    fresh = recalculated(f"{name} untouched")
    for sheet in opened(files[name], values=True):
        assert content_of(sheet) == close_to(content_of(fresh[sheet.title]))


@pytest.mark.parametrize("name", DESIGNS)
def test_it_reads_correctly_without_recalculation(files, name):
    sheets, contract = opened(files[name], values=True), every_kind().contracts[name]
    burn = every_kind().burn.query("design == @name")
    paid = burn.pivot(index="zone", columns="year", values="payout")
    assert shown(sheets["Calculator"]) == pytest.approx(paid[paid.sum().idxmax()].to_dict())
    assert shown(sheets["Burn"]) == pytest.approx(paid.mean(axis=1).to_dict())
    for column, year in enumerate(paid.columns[::-1], 4):
        assert sheets["Burn"].cell(FIRST_ROW - 1, column).value == str(year)
        assert shown(sheets["Burn"], column) == pytest.approx(paid[year].to_dict())
    premiums = {z: c.price.premium if not c.no_cover else None for z, c in contract.zones.items()}
    rates = sheets["Rates"]
    column = [cell.value for cell in rates[FIRST_ROW - 1]].index("Premium") + 1
    assert shown(rates, column) == pytest.approx(premiums)
    for zone, _, *parts in rates.iter_rows(FIRST_ROW, max_col=column - 1, values_only=True):
        if premiums[zone] is not None:
            assert sum(parts) == pytest.approx(premiums[zone])


def test_the_example_holds_the_weather_as_measured_and_not_its_anomaly(files):
    sheet, contract = opened(files["phases"])["Calculator"], every_kind().contracts["phases"]
    burn = every_kind().burn.query("design == 'phases'")
    year = burn.groupby("year")["payout"].sum().idxmax()
    assert str(year) in sheet["A2"].value
    expected = measured(contract, region()["weather"].query(f"year == {year}"))
    for zone, _, *inputs in sheet.iter_rows(min_row=FIRST_ROW, values_only=True):
        assert inputs == pytest.approx(expected[zone])


def test_the_term_sheet_is_in_words():
    source = {"provider": "NOAA", "version": "1.0", "status": "final", "correction_days": 30}
    rule = {"currency": "USD", "decimals": 0, "factor_decimals": 3}
    contract = rain_cover((90, 2, 100), (20, None, 15), source=[source], settlement=rule)
    clauses = shown(opened(workbook(contract))["Term sheet"])
    assert clauses["Cover period"] == "1 July 2021 to 31 July 2021"
    assert clauses["Payout in A"].splitlines() == [
        "2 for each unit that the index is below 90, up to USD 100 at 40.",
        "USD 15 once the index is below 20.",
        "The most paid is USD 115.",
    ]
    assert "NOAA 1.0; final data; corrections count for 30 days" in clauses["Data source 1"]
    assert clauses["Currency"] == "USD"
    assert "half up to 3 decimals" in clauses["Amount owed"]


def test_a_contract_without_cover_says_why():
    keys = rain_cover().model_dump() | {"zones": {"A": {"no_cover": "too few years"}}}
    sheets = opened(workbook(hedgerow.Contract.parse(keys, "the test")))
    assert shown(sheets["Term sheet"])["Payout"] == "No cover is offered: too few years."
    assert shown(sheets["Rates"]) == {"A": "No cover: too few years"}


@pytest.mark.parametrize("name", DESIGNS)
def test_users_text_stays_text(files, name):
    sheets = opened(files[name])
    zones = shown(sheets["Underlying calculator" if "Portfolio" in sheets else "Calculator"])
    assert set(AWKWARD.values()) < set(zones)
    cells = [cell for sheet in sheets for row in sheet.iter_rows() for cell in row]
    for text in (*AWKWARD.values(), "HYPERLINK", "@steps"):
        assert not [c for c in cells if c.data_type == "f" and text in c.value]
    assert not any(cell.hyperlink for cell in cells)


def test_the_same_result_gives_the_same_bytes(files):
    assert insurer_files(every_kind(), [])["contracts/auto.xlsx"] == files["auto"]
    with zipfile.ZipFile(io.BytesIO(files["auto"])) as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
        assert archive.read("docProps/core.xml").count(b"2000-01-01T00:00:00Z") == 2


def test_a_contract_too_large_for_a_sheet_loses_only_its_workbook(monkeypatch):
    monkeypatch.setattr(book, "_COLUMNS", 60)
    written = insurer_files(every_kind(), notes := [])
    assert "contracts/auto.xlsx" not in written
    assert {"contracts/cvar.xlsx", "parameters/auto.csv"} < written.keys()
    assert any("auto has no workbook" in note for note in notes)


def test_columns_fit_long_names_and_large_amounts():
    zones = ["gujarat / sabarkantha and aravalli", "gujarat / ahmedabad", "0807"]
    keys = {"unit": "IDR/ha", "settlement": {"currency": "IDR", "decimals": 0}}
    contract = rain_cover((90, 1e11, 4e12), zones=zones, names={"0807": "Alwar"}, **keys)
    sheets = opened(workbook(contract), values=True)
    names = ["Gujarat / Sabarkantha and Aravalli", "Gujarat / Ahmedabad", "Alwar (0807)"]
    assert list(shown(sheets["Rates"], sheets["Rates"].max_column).values()) == zones
    for title, column in (("Calculator", "B"), ("Rates", "B"), ("Layers", "G")):
        sheet = sheets[title]
        assert list(shown(sheet)) == names
        assert width_of(sheet, "A") > len(names[0])
        assert width_of(sheet, column) > len("4,000,000,000,000")
        assert sheet[f"{column}{FIRST_ROW}"].number_format == "#,##0"
        assert (sheet.page_setup.paperSize, sheet.print_title_rows) == (9, "$3:$3")
        assert sheet.oddFooter.right.text == "Page &P of &N"


def width_of(sheet, letter):
    column = openpyxl.utils.column_index_from_string(letter)
    return next(c.width for c in sheet.column_dimensions.values() if c.min <= column <= c.max)


def test_words_too_long_for_a_row_go_on_in_the_next():
    words = " ".join(f"word{k}" for k in range(900))
    rows = list(opened(workbook(rain_cover(product={"name": "N"}, id=words)))["Term sheet"].rows)
    assert words in " ".join(row[1].value or "" for row in rows)
    assert max(len(row[1].value or "") for row in rows) < 27 * 84
