"""A local page on which to try terms."""

import logging
import time
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec

from hedgerow.api import File
from hedgerow.data.study.study_file import StudyFile
from hedgerow.errors import InputError

log = logging.getLogger(__name__)


def explore(study: File, *, port: int = 0, browser: bool = True, region: str | None = None) -> None:
    """Serve a local web page on which to try other terms for a contract.

    On the page you change the windows, strikes, exits and amounts of a term sheet, and see what it
    would have paid and what it costs. You can also hold a sum insured and a premium rate, and see
    the terms that result. Only this computer can open the page. The function prints the page's
    address, and then waits until you interrupt it with Ctrl-C. It needs the `explore` extra.

    Parameters
    ----------
    study : str or path
        The path of a study's TOML file. A dict cannot be used, because the page saves terms
        beside the file.
    port : int, default 0
        The port to listen on. 0 chooses any free port.
    browser : bool, default True
        If True, open the page in a web browser, provided that the computer has a display.
    region : str, optional
        The region to show. It is required if the study has `[regions]`, and refused otherwise.

    Raises
    ------
    InputError
        If the study or an input file is wrong, `region` is missing or unknown, the port cannot be
        used, or the `explore` extra is not installed.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> hedgerow.explore("hedgerow-demo/inputs/study.toml", browser=False)  # doctest: +ELLIPSIS
    http://127.0.0.1:.../
    """
    if find_spec("shiny") is None:
        raise InputError("explore needs Shiny. Install Hedgerow's `explore` extra.")
    if isinstance(study, Mapping):
        raise InputError("explore saves terms beside the study's file. Give the path of one.")
    from hedgerow.page.server import has_display, listen, serving
    from hedgerow.pipelines.explore.trials import LoadedStudy

    with listen(port) as listener:
        from hedgerow.page.app import build_app

        log.info("Reading the inputs")
        loaded = LoadedStudy.open(StudyFile.load(study), region)
        for note in loaded.inputs.panel.attrs["notes"]:
            log.warning(note)
        with serving(build_app(loaded), listener) as address, suppress(KeyboardInterrupt):
            print(address, flush=True)
            log.info("The page is at that address until you press Ctrl-C")
            if browser and has_display():
                webbrowser.open(address)
            while True:
                time.sleep(1)
