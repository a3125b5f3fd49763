"""The columns beside a yield agree with its year and its crop."""

import pandas as pd
import pytest

from hedgerow import InputError
from hedgerow.data.crops.outcomes import read_yields
from hedgerow.data.study.sources import YieldSource


def read(columns):
    rows = pd.DataFrame({"zone": "A", "year": [2016, 2017], "yield (t/ha)": 2.0} | columns)
    return read_yields(YieldSource(path=rows, item="Maize"), [])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"season": "Kharif 2016"}, "gives another year"),
        ({"Crop year": ["2013-14", "2014-15"]}, "gives another year"),
        ({"Crop (name)": "Teff"}, "is about 'Teff'"),
        ({"crop": "Maize", "item": "Urad"}, "is read as 'Maize'"),
        ({"multiplier": "dozens"}, "not understood as a scale"),
    ],
)
def test_a_column_that_disagrees_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        read(columns)


def test_columns_that_agree_or_are_about_something_else_are_accepted():
    seasons = {"season": ["Rabi 2015-16", "Rabi 2016"], "base_year": 2010}
    yields = read(seasons | {"previous_crop": "Teff", "scale": "district"})
    assert yields["year"].values.tolist() == [2016, 2017]
    assert yields.attrs["season_name"] == "Rabi"
