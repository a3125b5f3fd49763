import gc

import pytest

import hedgerow


@pytest.mark.parametrize("threshold", [0, 700, 90_000])
def test_a_run_leaves_the_collector_as_it_was_even_when_it_fails(threshold, demo):
    (demo.parent / "yields.csv").write_text("zone,year,yield\n", encoding="utf-8")
    usual = gc.get_threshold()
    gc.set_threshold(threshold)
    try:
        with pytest.raises(hedgerow.InputError, match="yields"):
            hedgerow.run(demo)
        assert gc.get_threshold() == (threshold, *usual[1:])
    finally:
        gc.set_threshold(*usual)
