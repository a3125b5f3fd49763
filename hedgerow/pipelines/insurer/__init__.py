"""The files that an insurer and its reinsurers work from."""

from hedgerow.pipelines.results import Result


def insurer_files(result: Result) -> dict[str, str | bytes]:
    """By path within a run's folder."""
    return {}
