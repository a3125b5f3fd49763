"""How Python's collector of garbage is set. A user's own interpreter is left as it was found."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_SELDOM = 50_000


def collect_garbage_seldom() -> None:
    """The libraries make a million lasting objects, which Python would scan again and again."""
    gc.set_threshold(_SELDOM)
    atexit.register(gc.freeze)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """The same for a while, in a process that Hedgerow does not own."""
    usual = gc.get_threshold()[0]
    if not 0 < usual < _SELDOM:  # The user or another thread has seen to it.
        yield
        return
    gc.set_threshold(_SELDOM)
    try:
        yield
    finally:
        gc.set_threshold(usual)
