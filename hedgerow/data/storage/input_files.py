"""The files that a path stands for."""

import os
from pathlib import Path

# What GDAL opens with a file: sets of shapes in several parts, and then what may go with any file.
_SETS = (
    (".shp", ".shx", ".dbf", ".cpg"),
    (".tab", ".map", ".dat", ".id"),
    (".mif", ".mid"),
    (".gml", ".gfs", ".xsd"),
)
_IN_PLACE_OF_SUFFIX = (".prj", ".aux", ".csvt", ".tfw", ".tifw", ".tiffw", ".wld")
_AFTER_SUFFIX = (".aux.xml", ".aux", ".msk", "-wal")


class FileFinder:
    """Lists each folder once, since a pattern may match thousands of its files."""

    def __init__(self) -> None:
        self._listed: dict[Path, dict[str, list[Path]]] = {}

    def __call__(self, path: Path) -> list[Path]:
        """All that is in a folder, or else the file and those that are read with it."""
        if path.is_dir():
            within = os.walk(path, followlinks=True)
            files = (Path(folder, name) for folder, _, names in within for name in names)
            return sorted(file for file in files if file.is_file())
        parts = next((each for each in _SETS if path.suffix.lower() in each), ())
        wanted = [path.stem + suffix for suffix in (*parts, *_IN_PLACE_OF_SUFFIX)]
        wanted += [path.name + suffix for suffix in _AFTER_SUFFIX]
        found = self._entries(path.parent)
        beside = [file for name in wanted for file in found.get(name.casefold(), [])]
        return [path, *(file for file in beside if file != path and file.is_file())]

    def _entries(self, folder: Path) -> dict[str, list[Path]]:
        """By name in small letters, since GDAL finds a file's parts in either case."""
        if folder not in self._listed:
            self._listed[folder] = {}
            for entry in sorted(folder.glob("*")):
                self._listed[folder].setdefault(entry.name.casefold(), []).append(entry)
        return self._listed[folder]
