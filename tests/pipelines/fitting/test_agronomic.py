"""`agronomic` in a study: with yields, without them, and on whatever weather there is."""

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.models.designs.agronomic.crops import CROPS, find_crop
from tests.support import small_study

MAIZE = {"method": "agronomic", "crop": "corn"}
ONE_FOLD = {"first_test_year": 2019, "refit_every": 0}


def blind(design=MAIZE, **changes):
    return small_study(design=design, yields=None, prices=None, backtest=None, **changes)


def index_and_strikes(contract):
    zones = [(z.normals, z.indices["index"]) for z in contract.zones.values()]
    return contract.terms, [(n, i.weights, i.layers[0].strike) for n, i in zones]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("agronomic")


@pytest.fixture(scope="module")
def without_yields(out):
    return hedgerow.run(blind(), out=out)


def test_no_yield_moves_its_index_or_its_strikes(without_yields):
    study = small_study(design=MAIZE, backtest=ONE_FOLD)
    yields = study["yields"]["path"]
    noise = np.random.default_rng(0).uniform(20, 300, len(yields))
    spoilt = study | {"yields": {"path": yields.assign(**{yields.columns[-1]: noise})}}
    ready = blind(losses=yields[["zone", "year"]].assign(loss=noise)) | {"backtest": ONE_FOLD}
    results = [hedgerow.run(each) for each in (study, spoilt, ready)]
    for result in results:
        final, fold = result.contracts["agronomic"], result.fold_contracts["agronomic"][2019]
        assert index_and_strikes(final) == index_and_strikes(without_yields.contracts["agronomic"])
        assert index_and_strikes(fold) == index_and_strikes(
            results[0].fold_contracts["agronomic"][2019]
        )
    assert results[0].summary["designs"]["agronomic"]["in_sample"]["cvar95_cut"] > 0.1


def test_without_yields_it_insures_100_and_says_what_is_unknown(without_yields, out):
    assert "basis risk is unmeasured" in (out / "report.html").read_text("utf-8")
    verdict = without_yields.summary["designs"]["agronomic"]["verdict"]
    assert "basis risk is unmeasured" in verdict["text"]
    assert (out / "contracts/agronomic.xlsx").exists()
    for zone in without_yields.contracts["agronomic"].zones.values():
        assert zone.cap == pytest.approx(100) and 3 < zone.price.premium < 20
    paid = hedgerow.settle(out / "contracts/agronomic.json", blind()["weather"]["path"])
    assert paid["payout"].tolist() == without_yields.burn["payout"].tolist()


@pytest.mark.parametrize("frequency", [0.15, 0.5])
def test_it_pays_as_often_as_asked(frequency):
    study = blind(MAIZE | {"frequency": frequency, "max_payout": 500})
    result = hedgerow.run(study | {"weather": study["weather"] | {"remove_drift": False}})
    paid = (result.burn["payout"] > 0).groupby(result.burn["zone"]).mean()
    assert paid.to_numpy() == pytest.approx(frequency, abs=2 / 32)
    assert result.contracts["agronomic"].formula().most == pytest.approx(500)


def weather_by(step):
    """The summer of 2000 is the driest, hottest and brownest."""
    days = pd.date_range("1991-01-01", "2010-12-31")
    days = days[days.day.isin([1, 11, 21])] if step == "dekad" else days
    wet = np.random.default_rng(0).uniform(0.7, 1.3, 20)[days.year - 1991]
    wet = np.where(days.year == 2000, 0.3, wet)
    rain = wet * (30 if step == "dekad" else 3)
    columns = {"rain": rain, "tmax": 36 - 5 * wet, "tmin": 18.0, "ndvi": 0.2 + 0.4 * wet, "x": wet}
    return pd.DataFrame({"zone": "A", "date": days, **columns, "gwetroot": wet / 2})


@pytest.mark.parametrize("step", ["day", "dekad"])
@pytest.mark.parametrize(
    ("columns", "peril"),
    [
        (["rain", "tmax", "tmin"], "water shortage"),
        (["rain", "x"], "lack of rain"),
        (["rain", "gwetroot"], "lack of rain"),
        (["gwetroot", "tmax"], "dry soil"),
        (["ndvi"], "lack of greenness"),
        (["tmax"], "heat stress"),
    ],
)
def test_it_pays_most_in_the_drought_on_any_weather(step, columns, peril):
    result = hedgerow.run(blind(weather=weather_by(step)[["zone", "date", *columns]], zones=None))
    assert result.summary["designs"]["agronomic"]["fit"]["perils"][0] == peril
    assert result.burn.set_index("year")["payout"].idxmax() == 2000


def test_unrecognised_weather_is_refused_with_the_remedy():
    study = blind(weather=weather_by("dekad")[["zone", "date", "x"]], zones=None)
    with pytest.raises(hedgerow.InputError, match=r"recognises none in x.*\[agronomy\]"):
        hedgerow.run(study)
    assert hedgerow.run(study | {"agronomy": {"greenness": "x"}}).burn["payout"].any()


def test_an_unknown_crop_gets_the_general_curve_and_a_note():
    designs = [MAIZE | {"crop": "maise", "name": "odd"}, {"method": "agronomic"}]
    result = hedgerow.run(blind(designs))
    note = result.summary["designs"]["odd"]["warnings"][0]
    assert "'maise' is not known" in note and "maize" in note
    assert result.contracts["odd"].zones == result.contracts["agronomic"].zones


NAMES = {
    "maize": ["CORN, GRAIN", "Maize (corn)", "grain maize", "Maíz"],
    "winter wheat": ["WHEAT, WINTER", "winter_wheat"],
    "wheat": ["durum wheat", "soft wheat"],
    "soybean": ["Soya beans", "soybeans", "soy bean"],
    "groundnut": ["Groundnuts, with shell", "ground nut", "PEANUTS"],
    "chickpea": ["Chick peas", "Bengal gram"],
    "sweet potato": ["sweetpotatoes", "Sweet potatoes"],
    "sugarcane": ["Sugar cane"],
    "sorghum": ["guinea corn"],
    "pepper": ["chillies"],
    None: ["buckwheat", "acorn", "", "米"],
}


def test_crops_are_found_by_their_usual_names():
    for expected, spellings in NAMES.items():
        assert {getattr(find_crop(each), "name", None) for each in spellings} == {expected}
    for crop in CROPS:
        for name in filter(None, [crop.name, *crop.also.split(",")]):
            assert find_crop(name) is crop, name
