"""A later file is checked for what it is, and need not be written as the study's was."""

import json
from datetime import date
from itertools import count

import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError
from tests.data.support import phase_study, rainy

PAST = rainy(zones=("a",))["a"]
NEW = rainy("2012-01-01", "2012-12-31", ("a",), seed=3)["a"]
OWED = 1000 - NEW["2012-06":"2012-08"].sum()
PHASE = {"variable": "rain", "strike": 1000, "exit": 0, "max_payout": 1000}
PLAIN = "zone,date,rain", "a,{day:%Y-%m-%d},{mm}"
LATER = {"policies": pd.DataFrame({"zone": ["a"], "area": [1]}), "as_of": date(2013, 1, 1)}


@pytest.fixture
def put(tmp_path):
    numbers = count()

    def write(head, row="", series=NEW):
        path = tmp_path / f"{next(numbers)}.csv"
        values = series.items() if row else ()
        rows = (
            row.format(
                day=d,
                sent=d + pd.Timedelta(days=40),
                mm=mm,
                inches=mm / 25.4,
                tenths=round(10 * mm),
                comma=str(mm).replace(".", ","),
            )
            for d, mm in values
        )
        path.write_text("\n".join([head, *rows, ""]).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def made(put):
    def make(head, row, study=None, **keys):
        study = phase_study({"path": put(head, row, PAST), **keys}, PHASE, **(study or {}))
        del study["design"]["max_payout"]
        return hedgerow.run(study, store=False, cache=False, workers=1).contracts["sheet"]

    return make


def paid(contract, path):
    return hedgerow.settle(contract, path)["payout"].item()


SPELLINGS = {
    "decimal commas": ("zone;date;rain", "a;{day:%Y-%m-%d};{comma}", {"decimal": ","}),
    "no header": (
        "",
        "{mm},a,{day:%d%m%Y}",
        {"headings": ["rain", "zone", "date"], "date_format": "%d%m%Y"},
    ),
    "skipped rows": (
        "x\ny\nzone|date|rain\n1|2|3",
        "a|{day:%Y-%m-%d}|{mm}",
        {"header": 3, "skip_rows": 4},
    ),
    "month first": ("zone,date,rain", "a,{day:%m/%d/%Y},{mm}", {"date_order": "month-first"}),
}


@pytest.mark.parametrize("case", SPELLINGS)
def test_the_study_s_spelling_is_kept_for_its_like_and_forgotten_for_another(made, put, case):
    head, row, keys = SPELLINGS[case]
    contract = made(head, row, **keys)
    others = PLAIN, ("date,rain,zone", "{day:%d.%m.%Y},{mm},a")
    for form in ((head, row), *others):
        assert paid(contract, put(*form)) == pytest.approx(OWED)


def test_a_later_file_s_own_unit_is_applied(made, put):
    contract = made("zone,date,rain (mm)", PLAIN[1])
    for head, end in (("zone,date,rain,unit", ",in"), ("Rain in inches\nzone,date,rain", "")):
        path = put(head, "a,{day:%Y-%m-%d},{inches}" + end)
        assert paid(contract, path) == pytest.approx(OWED)


def test_decimals_after_whole_tenths_are_refused_until_the_heading_says(made, put):
    tenths = "zone,date,rain", "a,{day:%Y-%m-%d},{tenths}"
    contract = made(*tenths, units={"rain": "0.1 mm"})
    with pytest.raises(InputError, match=r"has decimals.*'rain \(mm\)'"):
        paid(contract, put(*PLAIN))
    for form in (tenths, ("zone,date,rain (mm)", PLAIN[1])):
        assert paid(contract, put(*form)) == pytest.approx(OWED)


def test_a_contract_from_before_titles_were_read_pays_as_it_was_backtested(made, put):
    content = json.loads(made(*PLAIN).model_dump_json())
    titled = put("Rain in inches\nzone,date,rain", PLAIN[1])
    with pytest.raises(InputError, match="the unit of rain is inches"):
        paid(hedgerow.Contract.model_validate(content), titled)
    del content["weather"]["sources"][0]["variables"]["rain"]["evidence"]
    assert paid(hedgerow.Contract.model_validate(content), titled) == pytest.approx(OWED)


@pytest.mark.parametrize(
    ("head", "ours", "theirs", "cause"),
    [
        ("Station number,date,rain", "099001", "55002", "station 55002"),
        ("latitude,longitude,date,rain", "10.5,30", "10.5,74", "4,8.. km"),
    ],
)
def test_another_place_s_file_is_refused(made, put, head, ours, theirs, cause):
    row = ",{day:%Y-%m-%d},{mm}"
    contract = made(head, ours + row, zone="a")
    with pytest.raises(InputError, match=cause):
        paid(contract, put(head, theirs + row))
    for form in ((head, ours.lstrip("0") + row), PLAIN):
        assert paid(contract, put(*form)) == pytest.approx(OWED)


def test_another_product_or_station_name_gets_a_warning(made, put, caplog):
    contract = made("Station: Alder\nProduct: CHIRPS 2\n" + PLAIN[0], PLAIN[1])
    caplog.clear()
    paid(contract, put("Station: ALDER\nProduct: chirps 2\n" + PLAIN[0], PLAIN[1]))
    assert "before paying" not in caplog.text
    paid(contract, put("Station: Birch\nProduct: CHIRPS 3\n" + PLAIN[0], PLAIN[1]))
    assert "the station Birch" in caplog.text and "'CHIRPS 3'" in caplog.text


def marked(word, first, last):
    rows = NEW.rename("rain").reset_index().assign(zone="a")
    return rows.assign(version=rows["date"].between(first, last).map({True: word, False: "final"}))


def test_forecast_rows_settle_nothing(made):
    with pytest.raises(InputError, match="no season is complete"):
        hedgerow.settle(made(*PLAIN), marked("forecast", "2012-08-25", "2013"), **LATER)


def test_preliminary_rows_make_their_season_provisional_and_lock_nothing(made):
    contract = made(*PLAIN)
    for first, status in (("2012-08-31", "provisional"), ("2012-09-01", "final")):
        weather = marked("prelim", first, "2013")
        (row,) = hedgerow.settle(contract, weather, **LATER).itertuples()
        assert (row.status, row.payout) == (status, pytest.approx(OWED))
        record = pd.concat([PAST.rename("rain").reset_index().assign(zone="a"), weather])
        seen = hedgerow.outlook(contract, record, year=2012, as_of=LATER["as_of"])
        assert seen["locked"].item() == (pytest.approx(OWED) if status == "final" else 0)


def test_zones_match_across_case_accents_and_any_of_the_study_s_aliases(made, put):
    yields = pd.DataFrame({"zone": "Old Town", "year": range(2000, 2012), "yield": range(12, 24)})
    study = {"yields": {"path": yields, "aliases": {"Old Town": "São Álamo"}}}
    contract = made(PLAIN[0], "São Álamo,{day:%Y-%m-%d},{mm}", study)
    names = ["SAO ALAMO", "old town", "São Álamo"]
    policies = pd.DataFrame({"zone": names, "sum_insured": 1000})
    for name in names:
        rows = hedgerow.settle(contract, put(PLAIN[0], name + PLAIN[1][1:]), policies=policies)
        assert set(rows["zone"]) == {"São Álamo"} and len(rows) == 3
        assert set(rows["payout"]) == {paid(contract, put(PLAIN[0], names[2] + PLAIN[1][1:]))}


def test_a_list_s_totals_are_no_policies_and_its_amounts_may_have_signs(made, put):
    contract = made(*PLAIN, {"settlement": {"currency": "INR"}})
    rows = ['P1,Total Farms,a,"Rs. 1,00,000/-"', "P2,Ann,a,₹500", "Subtotal,,a,100500"]
    rows += [",a total,a,100500", ",Grand Total,,100500"]
    text = "\n".join(["policy,holder,zone,Sum Insured", *rows])
    found = hedgerow.settle(contract, put(*PLAIN), policies=put(text))
    assert found["sum_insured"].tolist() == [100_000, 500]
    with pytest.raises(InputError, match="but the contract is in INR"):
        hedgerow.settle(contract, put(*PLAIN), policies=put(text.replace("₹", "€")))


def test_headings_apply_only_to_a_file_that_begins_as_the_study_s_did(made, put):
    row = "{day:%Y-%m-%d},7,{mm}"
    contract = made("Day,Evap,Wet", row, zone="a", headings=["date", "", "rain"])
    assert paid(contract, put("Day,Evap,Wet", row)) == pytest.approx(OWED)
    with pytest.raises(InputError, match="no column rain"):
        paid(contract, put("Day,Wet,Evap", "{day:%Y-%m-%d},{mm},7"))


def test_a_layout_is_kept_for_the_study_s_own_file_though_it_reads_without(made, put):
    form = "zone,time,Obs,rain", "a,{sent:%Y-%m-%d},{day:%Y-%m-%d},{mm}"
    contract = made(*form, headings=["zone", "", "date", "rain"])
    assert paid(contract, put(*form)) == pytest.approx(OWED)


def test_a_later_day_needs_as_many_rows_as_the_study_s_had(made, put):
    halves = "a,{day:%Y-%m-%d} 06:00,{mm}\na,{day:%Y-%m-%d} 18:00,0"
    contract = made(PLAIN[0], halves, combine="sum")
    assert paid(contract, put(PLAIN[0], halves)) == pytest.approx(OWED)
    assert paid(contract, put(*PLAIN)) == pytest.approx(OWED)
    lines = put(PLAIN[0], halves).read_text().splitlines()
    fewer = [line for line in lines if not ("-07-" in line and "06:00" in line)]
    with pytest.raises(InputError, match="no season is complete"):
        paid(contract, put("\n".join(fewer)))


@pytest.mark.parametrize(
    ("head", "end", "status"),
    [
        ("zone,date,rain,expver", "0005", "provisional"),
        ("P = only preliminary checks\nzone,date,rain,flag", "P", "provisional"),
        ("zone,date,rain,source", "Climate Forecast System Reanalysis", "final"),
        ("zone,date,rain,remarks", "early showers", "final"),
    ],
)
def test_only_a_true_mark_changes_a_row_s_status(made, put, head, end, status):
    rows = hedgerow.settle(made(*PLAIN), put(head, f"{PLAIN[1]},{end}"), **LATER)
    assert rows["status"].tolist() == [status]


def test_a_policy_is_no_total_for_having_the_word_in_it(made, put):
    contract, head = made(*PLAIN), "farmer,zone,cover,sum_insured\n"
    rows = "Ann,a,Total,500\nBo,a,Partial,500\nTotal Farms,a,Total,1000\n"
    for end in ("", "Total (3 policies),a,,2000"):
        found = hedgerow.settle(contract, put(*PLAIN), policies=put(head + rows + end))
        assert found["sum_insured"].tolist() == [500, 500, 1000]
    with pytest.raises(InputError, match="not the sum of others"):
        hedgerow.settle(contract, put(*PLAIN), policies=put(head + rows + "Total,a,,7"))


def test_names_with_different_accents_are_different_zones(made, put):
    contract = made(PLAIN[0], "Tân Thành" + PLAIN[1][1:])
    with pytest.raises(InputError, match="none of its zones"):
        paid(contract, put(PLAIN[0], "Tân Thạnh" + PLAIN[1][1:]))
