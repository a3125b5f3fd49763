"""Show the package's progress and warnings on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class _Plain(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        prefix = {logging.WARNING: "note: ", logging.ERROR: "error: "}.get(record.levelno, "")
        return prefix + record.message


@contextmanager
def printing_progress() -> Iterator[None]:
    log, handler = logging.getLogger("hedgerow"), logging.StreamHandler()
    handler.setFormatter(_Plain())
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
