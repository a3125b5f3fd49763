import hedgerow
from hedgerow.presentation.headline import headline_text
from tests.support import small_study


def test_designs_with_other_years_are_named_with_them():
    result = hedgerow.run(small_study(), store=False)
    assert "zones for 2025, in" in headline_text(result)
    shorter = result.summary["designs"]["pca"]
    shorter |= {"cover_year": 2021, "folds": shorter["folds"][:-1]}
    text = headline_text(result)
    assert "for 2025 (baseline) and 2021 (pca)" in text
    assert "in 2013-2024 (baseline) and 2013-2020 (pca)" in text
