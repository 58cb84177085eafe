"""Opening a whole result folder for a user, as the class that its analysis returns."""

import inspect
import os
from importlib import import_module
from pathlib import Path

from geofish.core.catalogue import COMMANDS
from geofish.core.errors import warn_all
from geofish.results.declaration import public
from geofish.results.result import Result
from geofish.results.result_folders import ResultFolder, folder_of


@public()
def open_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder, of this or an earlier release. Nothing is worked out again.

    Parameters
    ----------
    folder
        A folder that a command, the QGIS plugin or `Result.write` made, or its summary.json.

    Returns
    -------
    Result
        Of the class that the analysis returns, such as `Assessment`. It warns of any file that
        is missing or has been edited. Columns of an earlier release have their present names.

    Examples
    --------
    >>> geofish.find_divisions("sample_data/simulated_tows.csv").write("divisions")
    >>> type(geofish.open_result("divisions")).__name__
    'FoundDivisions'
    """
    stored = ResultFolder(folder_of(folder) or Path(folder), hold=True)
    kind = Result
    command = COMMANDS.get(stored.manifest["analysis"])
    if command:
        function = getattr(import_module("geofish"), command.function)
        kind = inspect.signature(function, eval_str=True).return_annotation
    result = kind._opened(stored)
    result.name = f'"{result.title}"'
    # Reading all now shows any damage at once, and gives the plain dictionaries of a new result.
    result.tables, result.layers = dict(result.tables), dict(result.layers)
    result.rasters = dict(result.rasters)
    result._name_tables()
    warn_all([*result.verdict, *stored.faults()])
    return result
