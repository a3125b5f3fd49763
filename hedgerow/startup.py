"""Settings for the processes that Hedgerow owns. A user's own interpreter is left as it is."""

import atexit
import gc


def collect_garbage_seldom() -> None:
    """The libraries make a million lasting objects, which Python would scan again and again."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
