"""Any table can be read by stating its layout, and every piece of advice works when followed."""

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError
from tests.data.support import long, phase_study, rainy, series
from tests.data.tables.advice import as_advised

DAILY = rainy("1999-01-01", "2000-12-31", ("a",))
ONE = {"zone": "a"}
NAMED = ONE | {"headings": ["date", "rain"]}


def lines(form):
    serial = (DAILY.index - pd.Timestamp("1899-12-30")).days
    rows = zip(DAILY.index, DAILY["a"], serial, strict=True)
    return "".join(form.format(day=d, rain=r, serial=s) + "\n" for d, r, s in rows)


def put(tmp_path, text, name="w.txt"):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return path


def panel(**tables):
    return hedgerow.read_panel({"design": {"method": "area-yield"}, **tables})


def assert_read(path, **keys):
    found = series(path, **keys)["rain"]
    assert found.index.equals(DAILY.index)
    np.testing.assert_allclose(found.iloc[:, 0], DAILY["a"])


ISO = lines("{day:%Y-%m-%d},{rain}")
STATED = {
    "no header": (ISO, NAMED),
    "no header, semicolons and commas": (
        lines("{day:%Y-%m-%d};{rain}").replace(".", ","),
        NAMED | {"header": "none"},
    ),
    "a title over no header": ("Gauge 7, 1999\n\n" + ISO, NAMED | {"skip_rows": 1}),
    "other headings": ("Tag,Menge\n" + ISO, NAMED | {"header": 1}),
    "a column left out": (
        lines("{day:%Y-%m-%d},7,{rain},x"),
        ONE | {"headings": ["date", "", "rain", ""]},
    ),
    "a row of units under other headings": (
        "time,precip\nUTC,cm\n" + "".join(f"{d:%F},{r / 10}\n" for d, r in DAILY["a"].items()),
        NAMED,
    ),
    "notes beside the first rows": (
        ISO.replace("\n", ",,a note\n", 3),
        ONE | {"headings": ["date", "rain", "", ""]},
    ),
    "a misleading row above": ("date,year,month\n1,2,3\ndate,rain\n" + ISO, ONE | {"header": 3}),
    "rows under the header": (
        "date,rain\nfrom,5\nto,6\n" + ISO,
        ONE | {"header": 1, "skip_rows": 3},
    ),
    "rows at the end": ("date,rain\n" + ISO + "\nsum,9\n99,9\n", ONE | {"skip_last": 2}),
    "an odd separator": (
        "date::rain\n" + lines("{day:%Y-%m-%d}::{rain}"),
        ONE | {"separator": "::"},
    ),
    "spaces": (
        lines("  {day:%Y  %m %d}   {rain}"),
        ONE | {"headings": ["year", "month", "day", "rain"]},
    ),
    "fixed widths": (
        "A TITLE 12\n" + lines("{day:%y%m%d}{rain:5.1f}"),
        ONE
        | {
            "widths": [2, 2, 2, 5],
            "headings": ["year", "month", "day", "rain"],
            "skip_rows": 1,
            "century": 1950,
        },
    ),
    "a date's format": (
        "date,rain\n" + lines("{day:%d%b%y},{rain}"),
        ONE | {"date_format": "%d%b%y", "century": 1999},
    ),
    "French months": (
        "date,rain\n" + lines("{day:%Y %b %d},{rain}").replace("Aug", "août"),
        ONE | {"date_format": "%Y %b %d"},
    ),
}
BY_ITSELF = {
    "named months, short years": "date,rain\n" + lines("{day:%d-%b-%y},{rain}"),
    "day first, short years": "date,rain\n" + lines("{day:%d/%m/%y},{rain}"),
    "month first, short years": "date,rain\n" + lines("{day:%m/%d/%y},{rain}"),
    "year first, short years": "date,rain\n" + lines("{day:%y.%m.%d},{rain}"),
    "units with UTC": "time,lat,rain\nUTC,degrees_north,mm\n" + lines("{day:%Y-%m-%d},3,{rain}"),
    "a date's form among the units": ("Date,Rain\nyyyy-mm-dd,mm\n" + ISO),
    "a code with a letter": "date,indice,rain\n" + lines("{day:%Y-%m-%d},9901X,{rain}"),
    "two rows a day": "date,hour,rain,tmax\n"
    + lines("{day:%Y-%m-%d},0000,,25\n{day:%Y-%m-%d},1200,{rain},"),
    "JSON with decimal commas": "["
    + lines('{{"date": "{day:%Y-%m-%d}", "rain": "{rain}"}},').replace(".", ",")[:-2]
    + "]",
}
ADVISED = {
    "no header": (ISO, ONE, ["headings"]),
    "another name for the date": ("Obs,rain\n" + ISO, ONE, ["columns"]),
    "a footnote": ("date,rain\n" + ISO + "***\nC\n", ONE, ["skip_last"]),
    "one zone, with flags": ("date,rain,Quality\n" + ISO.replace("\n", ",Y\n"), {}, ["zone"]),
    "month first, by name": (
        "date,rain\n" + lines('"{day:%b %d, %y}",{rain}'),
        ONE,
        ["date_format"],
    ),
    "serial dates": ("date,rain\n" + lines("{serial},{rain}"), ONE, ["date_format"]),
    "dates with an hour": ("date,rain\n" + lines("{day:%Y%m%d}06,{rain}"), ONE, ["date_format"]),
    "short years in a column": (
        "year,month,day,rain\n" + lines("{day:%y,%m,%d},{rain}"),
        ONE,
        ["century"],
    ),
    "an id for the zone": (
        "crop,adm_id,date,rain\n" + lines("rye,a,{day:%Y%m%d},{rain}\nrye,b,{day:%Y%m%d},1"),
        {},
        ["columns"],
    ),
    "a kind that has only a few rows": (
        "date,run,rain\n1999-01-01,trial,3\n" + lines("{day:%Y-%m-%d},usual,{rain}"),
        ONE,
        ["where"],
    ),
    "two gauges": ("date,rain\n" + ISO + lines("{day:%Y-%m-%d},{rain}0"), ONE, ["combine"]),
}


@pytest.mark.parametrize("case", STATED)
def test_a_stated_layout_reads_the_table(tmp_path, case):
    text, keys = STATED[case]
    assert_read(put(tmp_path, text), **keys)


@pytest.mark.parametrize("case", BY_ITSELF)
def test_ordinary_files_need_no_key(tmp_path, case):
    assert_read(put(tmp_path, BY_ITSELF[case]), **ONE)


@pytest.mark.parametrize("case", ADVISED)
def test_advice_works_when_it_is_followed(tmp_path, case):
    text, keys, advised = ADVISED[case]
    path = put(tmp_path, text)
    assert_read(path, **keys, **as_advised(lambda: series(path, **keys), *advised))


def test_a_workbook_with_a_block_about_its_site(tmp_path):
    above = [["Station", "Alder"], ["Longitude", "Latitude", "Height"], [30.5, 10.0, 400]]
    rows = [*above, ["DAY", "RAIN", "TMAX"], ["date", "mm", "Celsius"]]
    rows += [[day, rain, 25] for day, rain in DAILY["a"].items()]
    pd.DataFrame([[*row, None][:3] for row in rows]).to_excel(
        path := tmp_path / "w.xlsx", header=False, index=False
    )
    assert_read(path, **ONE, columns={"date": "DAY"})
    assert_read(path, **ONE, header=4, headings=["date", "rain", ""])


def test_a_column_answers_to_its_heading_as_written(tmp_path):
    path = put(tmp_path, "# STN,YYYYMMDD,RH\n,,mm\n" + lines("a,{day:%Y%m%d},{rain}"))
    for heading in ("RH", "RH (mm)"):
        assert_read(path, columns={"zone": "# STN", "rain": heading}, where={"# STN": "a"})


def test_where_takes_a_heading_or_a_name_from_columns(tmp_path):
    rows = "State Name,Dist Name,Year,Rice yield\nGoa,a,2000,2\nAssam,b,2000,3\n"
    source = {"path": put(tmp_path, rows), "where": {"state": "Goa"}}
    with pytest.raises(InputError, match=r"which where names.*Did you mean 'State Name'"):
        panel(yields=source)
    for keys in ({"where": {"State Name": "Goa"}}, {"columns": {"state": "State Name"}}):
        assert panel(yields=source | keys)["zone"].to_numpy().tolist() == ["Goa / a"]


def test_headings_never_move_a_column_that_the_file_names(tmp_path):
    with pytest.raises(InputError, match="another place or unit"):
        series(put(tmp_path, "date,rain\n" + ISO), **ONE, headings=["rain", "date"])


def test_short_years_that_could_be_read_in_two_orders_are_refused(tmp_path):
    path = put(tmp_path, "date,rain\n01/02/03,1\n05/07/09,2\n11/02/04,3\n")
    with pytest.raises(InputError, match=r'several orders.*date_format = "%d/%m/%y"'):
        series(path, **ONE)


def test_short_years_that_are_yet_to_come_ask_for_the_century(tmp_path):
    days = pd.date_range("1939-12-01", "1941-01-31")
    path = put(tmp_path, "date,rain\n" + "".join(f"{day:%d-%b-%y},1\n" for day in days))
    keys = as_advised(lambda: series(path, **ONE), "century")
    assert series(path, **ONE, **keys)["rain"].index.equals(days)


def test_a_fault_in_a_wide_table_names_its_own_column(tmp_path):
    path = put(tmp_path, "zone,year,JUN,JUL,AUG\na,2000,1,2x,3\n")
    with pytest.raises(InputError, match="line 2: JUL is '2x'"):
        series(path, variable="rain")


@pytest.mark.parametrize("how", ["sum", "mean", "max", "min", "first", "last"])
def test_rows_of_a_day_are_combined_as_pandas_would(how):
    rng = np.random.default_rng(0)
    rows = long(DAILY).sample(3_000, replace=True, random_state=1)
    rows["rain"] = rng.gamma(1, 2, len(rows)).round(1)
    expected = rows.groupby("date")["rain"].agg(how)
    found = series(rows, combine={"rain": how})["rain"]["a"]
    np.testing.assert_allclose(found, expected)


def test_a_day_that_lacks_one_of_its_usual_rows_is_unknown():
    rows = pd.concat([long(DAILY).assign(tmax=t) for t in (20, 30, 25)], ignore_index=True)
    rows.loc[9, "rain"] = 8888
    notes = []
    found = series(rows.drop(index=5), combine="sum", notes=notes)
    kept = DAILY["a"].drop(DAILY.index[[5, 9]])
    np.testing.assert_allclose(found["rain"]["a"], 3 * kept)
    assert set(found["tmax"]["a"]) == {30} and "unknown" in " ".join(notes)


def test_prices_of_several_markets_or_commodities(tmp_path):
    rows = "date;market;commodity;price\n" + "".join(
        f"2000-{month:02d}-15;{market};{crop};$ {price}\n"
        for month in range(1, 13)
        for market, crop, price in (
            ("x", "Maize", "1.000,50"),
            ("y", "Maize", "2.000,50"),
            ("x", "Beans", "9,00"),
        )
    )
    yields = pd.DataFrame({"zone": "a", "year": [2000], "yield": 2})

    def price(**keys):
        source = {"path": put(tmp_path, rows), **keys}
        return panel(yields=yields, prices=source)["price"]

    maize = {"where": {"commodity": "Maize"}}
    found = price(**maize, **as_advised(lambda: price(**maize), "combine"))
    assert found.item() == 1500.5 and found.attrs["unit"] == "$"
    with pytest.raises(InputError, match="They differ in commodity") as refusal:
        price(where={"market": "x"})
    assert "combine" not in str(refusal.value)


def test_a_province_s_own_rows_are_dropped_but_a_lost_name_is_refused():
    def read(districts):
        years = [2000, 2001] * 3
        rows = pd.DataFrame(
            {"Province": "N", "District": districts, "year": years, "yield": range(1, 7)}
        )
        return panel(yields={"path": rows, "columns": {"zone": "District"}})

    assert read(["", "", "a", "a", "b", "b"])["yield"].to_numpy().tolist() == [[3, 4], [5, 6]]
    for lost in (["a", "", "b", "", "c", ""], ["a", "a", "b", "", "c", "c"]):
        with pytest.raises(InputError, match="every row needs one"):
            read(lost)


def test_check_shows_each_column_and_the_first_rows(tmp_path):
    wide = rainy(zones=("a",))
    rows = "".join(f"7,{day:%Y%m%d},{round(10 * rain)},x\n" for day, rain in wide["a"].items())
    path = put(tmp_path, "RH = rain in 0.1 mm\nSTN,YYYYMMDD,RH,Remark\n" + rows)
    text = hedgerow.check(phase_study(path, {"variable": "rh", "pays": "below", "frequency": 0.4}))
    assert "STN -> zone" in text and "Remark -> not read" in text
    assert "RH -> rh: a total by day in mm (a total according to the legend;" in text
    assert ["3", "7", "2000-01-01", f"{wide.iloc[0, 0]:g}"] in map(str.split, text.splitlines())


def test_a_price_keeps_the_point_that_it_starts_with(tmp_path):
    text = "year,price\n2000,.85\n2001,$.72\n2002,NA\n2003,$1.05\n"
    yields = pd.DataFrame({"zone": "a", "year": [2000, 2003], "yield": 2})
    found = panel(yields=yields, prices=put(tmp_path, text))["price"]
    np.testing.assert_array_equal(found, [0.85, 0.72, np.nan, 1.05])
