"""Numbers that were stored in single precision, as the decimals that they stand for."""

from functools import cache

import numpy as np

from hedgerow.models.arrays import Floats

_AT_ONCE = 8192
"""Few enough values to stay in the processor's cache."""


def is_narrow(kind: np.dtype) -> bool:
    return kind.kind == "f" and kind.itemsize < 8


def widened(values: np.ndarray) -> Floats:
    """A copy in double precision, in which a single-precision 35.2 is 35.2, not 35.2000008.

    Each value becomes the shortest decimal that is stored as it, so none passes a threshold that
    it was meant to lie on. Going by way of text would be too slow for a grid.
    """
    wide = np.array(values, float, order="C")
    if is_narrow(values.dtype):
        flat, kind = wide.reshape(-1), values.dtype.newbyteorder("=")
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, flat.size, _AT_ONCE):
                part = flat[start : start + _AT_ONCE]
                part[:] = _shortest(part, kind)
    return wide


def _shortest(values: Floats, kind: np.dtype) -> Floats:
    stored = values.astype(kind)
    scale = _scales(kind).take(values.view(np.int64) >> 52 & 2047)
    short = _rounded(values, scale)
    longer = np.abs(short.astype(kind) - stored) > 0
    return _rounded(values, scale * (1 + 9 * longer)) if longer.any() else short


def _rounded(values: Floats, scale: Floats) -> Floats:
    result = np.rint(values * scale) / scale
    # A tenth is not exact, so what is rounded to tens can be a little off a whole number.
    return np.where(scale < 1, np.rint(result), result) if scale.min() < 1 else result


@cache
def _scales(kind: np.dtype) -> Floats:
    """By a double's exponent, 10 to the most decimals that the type always tells apart there."""
    info = np.finfo(kind)
    exponents = (np.arange(2048) - 1023).clip(info.minexp, info.maxexp)
    exponents[-1] = 0  # That of NaN and infinity.
    return 10 ** np.floor((info.nmant - exponents) * np.log10(2))
