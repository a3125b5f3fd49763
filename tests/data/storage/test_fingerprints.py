from hashlib import sha256

import numpy as np
import pytest
import xarray as xr

from hedgerow.data.storage.fingerprints import fingerprint
from hedgerow.models.arrays import by_reading

WEATHER = np.random.default_rng(0).normal(size=(3, 4, 5))


def test_text_is_marked_as_in_stored_registries():
    pieces = [b"tuple", b"1", b"str", b"'terms'"]
    framed = b"".join(len(piece).to_bytes(8) + piece for piece in pieces)
    assert fingerprint("terms") == sha256(framed).hexdigest()


@pytest.mark.parametrize(
    "layout", [np.asfortranarray, by_reading, lambda x: x.repeat(2, 1)[:, ::2]]
)
def test_the_order_in_memory_does_not_count(layout):
    assert fingerprint(xr.DataArray(layout(WEATHER))) == fingerprint(xr.DataArray(WEATHER))


def test_the_last_bit_of_every_cell_counts_and_so_do_shape_and_type():
    others = [WEATHER, WEATHER.reshape(4, 3, 5), WEATHER.view(np.int64), WEATHER[:0]]
    for cell in np.ndindex(WEATHER.shape):
        others.append(WEATHER.copy())
        others[-1][cell] = np.nextafter(WEATHER[cell], np.inf)
    others += [np.array([1]).astype(f"datetime64[{unit}]") for unit in "DM"]
    assert len(set(map(fingerprint, others))) == len(others)
