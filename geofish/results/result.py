"""What every analysis returns, and what any later one can take as its input."""

import copy
import inspect
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank, ranked
from geofish.core.quantity import Series
from geofish.core.staging import SUMMARY
from geofish.core.text import listed
from geofish.figures.captions import caption
from geofish.figures.contents import Contents, Scale
from geofish.figures.fonts import lettered
from geofish.figures.report import render_summary
from geofish.geo.projection import Projection
from geofish.results.class_help import ClassHelp
from geofish.results.declaration import public
from geofish.results.files import plain
from geofish.results.folder import summarise, write_folder
from geofish.results.gis import stored_scale
from geofish.results.result_folders import ResultFolder, damage_reported, folder_of
from geofish.tables.checksums import checksum
from geofish.tables.sources import open_table
from geofish.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr

    from geofish.laplace import Checks

_OF_THE_FOLDER = ("frame", "flags", "layers", "rasters", "series", "tables", "figures", "files")


class Result:
    """The tables, layers, rasters and figures of an analysis, named as in its result folder.

    A result can be the input of another analysis wherever its folder can. Each analysis has a
    class of its own, with an attribute for each of its tables.

    Attributes
    ----------
    tables : dict of pandas.DataFrame
        Every table, by the name of its CSV file.
    layers : dict of geopandas.GeoDataFrame
        Whatever can be mapped, as in results.gpkg.
    rasters : dict of xarray.Dataset
        Georeferenced values by year, y and x.
    summary : dict
        As in summary.json: how it was made and, for a fit, its nll, aic, bic and checks.
    warnings : tuple of str
        What to know before relying on it, the most serious first.

    Files
    -----
    changes.csv
        From `rerun`, beside the analysis' own files: each indicator's earlier and new value, in
        the years that both runs have.
    """

    _stored: ResultFolder | None = None
    _repeated = False

    def __init__(self, contents: Contents) -> None:
        self._describe(contents)

    def __init_subclass__(cls) -> None:
        cls.__doc__ = ClassHelp(cls)  # type: ignore[assignment]

    @classmethod
    def _declared_tables(cls) -> dict[str, Any]:
        """Give the type of each table that the class has as an attribute, by its name."""
        kinds = (kind for kind in reversed(cls.__mro__) if issubclass(kind, Result))
        return {
            name: annotation
            for kind in kinds
            for name, annotation in inspect.get_annotations(kind).items()
            if not name.startswith("_")
        }

    def _describe(self, contents: Contents) -> None:
        """Take what an analysis has made."""
        self._contents, self._pictures = contents, contents.pictures
        self.name, self.path = f'"{contents.title}"', ""
        self.summary: dict[str, Any] = plain(summarise(contents))
        self.warnings = tuple(contents.warnings)
        self.tables: Mapping[str, pd.DataFrame] = contents.all_tables
        self.layers: Mapping[str, gpd.GeoDataFrame] = {
            layer.name: layer.features.assign(**contents.marks) for layer in contents.layers
        }
        marks = {name: str(value).lower() for name, value in contents.marks.items()}
        self.rasters: Mapping[str, xr.Dataset] = {
            name: data.assign_attrs(marks) for name, data in contents.datasets.items()
        }
        self.documents = contents.documents
        self.nafo_layers = {layer.name for layer in contents.layers if layer.nafo}
        self._name_tables()

    def _name_tables(self) -> None:
        vars(self).update({name: self.tables.get(name) for name in self._declared_tables()})

    @classmethod
    def _opened(cls, stored: ResultFolder) -> Self:
        """Take a folder, whose files are read when they are asked for."""
        result = cls.__new__(cls)
        result._stored, result.name = stored, stored.path.resolve().name
        result.path = str(stored.path.absolute())
        result.summary = {k: v for k, v in stored.manifest.items() if k not in _OF_THE_FOLDER}
        with damage_reported(stored.path, SUMMARY):
            result.warnings = tuple(ranked(result.summary.get("warnings", ())))
            result._pictures = stored.pictures
        result.nafo_layers = {layer["name"] for layer in stored.manifest["layers"] if layer["nafo"]}
        result.tables, result.layers = stored.tables, stored.layers
        result.rasters, result.documents = stored.datasets, stored.documents
        return result

    @property
    def analysis(self) -> str:
        """The name of its command."""
        return self.summary["analysis"]

    @property
    def title(self) -> str:
        """The heading of its report."""
        return str(self.summary.get("title", self.name))

    @property
    def converged(self) -> bool:
        """False if this fit, or one that it rests on, failed its checks."""
        return bool(self.summary.get("converged", True))

    @property
    def figures(self) -> dict[str, str]:
        """The caption of each figure that `plot` can draw."""
        return {name: picture.caption for name, picture in self._pictures.items()}

    def checks(self) -> "Checks":
        """List the checks of the fit that this is the result of.

        Returns
        -------
        Checks
            Each check as passed, warning or failed, with its remedy. It is true if none failed.

        Examples
        --------
        >>> bool(geofish.cohort("sample_data/simulated_age_indices.csv", model="M1").checks())
        True
        """
        from geofish.laplace import Check, Checks  # It is slow to import.

        if "checks" not in self.summary:
            raise InputError(
                f"{self.name} is not the result of one fit, so it has no checks. `converged` says "
                "whether any fit that it rests on passed its own."
            )
        return Checks(map(Check.from_plain, self.summary["checks"]))

    def _record(self, run: dict[str, Any]) -> None:
        """Note how it was made, unless it was only opened."""
        if self._stored is None:
            self._contents = replace(self._contents, run=run)
            self.summary["run"] = plain(run)

    def __repr__(self) -> str:
        state = "" if self.converged else "NOT CONVERGED: "
        return f"<{state}{self.title}; tables {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        scores = self.summary if self.summary.get("aic") is not None else None
        verdict = self.summary.get("converged")
        first = (self.plot(), next(iter(self.figures.values()))) if self.figures else None
        return render_summary(self.title, verdict, scores, self.warnings, self.tables, first)

    @public()
    def plot(self, name: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw one of the report's figures.

        A result from `open_result` shows the picture that was saved with it.

        Parameters
        ----------
        name
            One of `figures`. By default, the first.
        ax
            Axes to draw in. A figure of several panels takes their place.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not know of, or else the one that holds `ax`.

        Examples
        --------
        >>> found = geofish.find_divisions("sample_data/simulated_tows.csv")
        >>> found.plot().savefig("divisions.pdf")
        """
        if not self.figures:
            raise InputError("This result has no figures. Its numbers are in `tables`.")
        name = next(iter(self.figures)) if name is None else name
        if name not in self.figures:
            raise InputError(
                f'There is no figure "{name}". There are {listed(list(self.figures), most=60)}.'
            )
        drawing = self._pictures[name].drawing
        if self._stored is not None:  # A saved picture has its caption, and any mark.
            return drawing.figure(ax=ax)
        with lettered(self._contents):
            return drawing.figure(self.converged, ax, caption(self.summary))

    @public()
    def write(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result folder that the command would.

        Parameters
        ----------
        out
            The folder, which must be new or empty.
        overwrite
            Replace an earlier result in that folder. Files of your own in it are kept.

        Examples
        --------
        >>> geofish.find_divisions("sample_data/simulated_tows.csv").write("divisions")
        """
        if self._stored is None:
            write_folder(self._contents, Path(out), overwrite)
        else:
            self._stored.write(Path(out), overwrite)

    def _as_input(self) -> Self:
        """Refuse a stored result whose numbers have been changed."""
        if self._stored is not None:
            self._stored.require_unchanged()
        return self

    def require(self, *analyses: str, counts: bool = False) -> Self:
        """Refuse it as an input, unless it is a result of one of these analyses.

        Parameters
        ----------
        analyses
            The names of their commands.
        counts
            Whether numbers of fish will do. Models of presence or of a measured value never do.

        Returns
        -------
        Result
            The same result.

        Examples
        --------
        >>> geofish.find_divisions(divisions="3NO").require("divisions").analysis
        'divisions'
        """
        if self.analysis not in analyses:
            has_one = self.analysis == "atlas" and "density" in analyses
            hint = " Give the folder of one species, under species/." if has_one else ""
            raise InputError(
                f"{self.name} is a result of {self.analysis}, and this needs one of "
                f"{listed(analyses, last=' or ')}.{hint}"
            )
        response = self.summary.get("response")
        if response in ("presence", "value"):
            kind = "presence" if response == "presence" else "a measured value"
            raise InputError(f"{self.name} is a model of {kind}, and this needs one of catches.")
        if self.summary.get("counts") and not counts:
            raise InputError(f"{self.name} is of numbers of fish, and this needs weights.")
        return self

    @property
    def verdict(self) -> list[str]:
        """The warning that anything made from it must carry, if it did not converge."""
        return [] if self.converged else [unconverged(self.name)]

    @property
    def options(self) -> Mapping[str, Any]:
        """The options that it was run with."""
        return self.summary.get("options") or {}

    @property
    def inputs(self) -> list[tuple[str, str]]:
        """The name and SHA-256 of each file that it was made from, if it recorded them."""
        with damage_reported(Path(self.name), SUMMARY):
            inputs = (self.summary.get("run") or {}).get("inputs", ())
            return [(each["name"], each["sha256"]) for each in inputs if each["path"]]

    @property
    def checksum(self) -> str:
        """That of a stored result's summary.json, by which it is known wherever it lies."""
        summary = Path(self.path, SUMMARY)
        return checksum(summary) if self.path and summary.is_file() else ""

    @property
    def edited(self) -> bool:
        """Whether its summary.json has changed since the run."""
        return self._stored is not None and bool(self._stored.changed([SUMMARY]))

    @property
    def declared_series(self) -> list[Series]:
        """Its series by year, as charts and profiles take them."""
        return list(self._contents.series) if self._stored is None else self._stored.series

    def _raster_scale(self, name: str) -> Scale:
        if self._stored is None:
            return {raster.name: raster.scale for raster in self._contents.rasters}[name]
        scales = {each["file"]: each["scale"] for each in self._stored.manifest["rasters"]}
        return stored_scale(scales[f"{name}.tif"])

    @property
    def projection(self) -> Projection | None:
        """That of its maps, if it has any."""
        if self._stored is None:
            return self._contents.frame[0] if self._contents.frame else None
        frame = self._stored.manifest["frame"]
        return Projection(frame["crs"]) if frame else None

    def table(self, name: str) -> Table:
        """Give one of its tables to a reader that screens it as it would the user's own.

        Parameters
        ----------
        name
            One of `tables`.

        Returns
        -------
        Table
            The data frame as `frame`, with the number of each row for messages.

        Examples
        --------
        >>> len(geofish.find_divisions(divisions="3NO").table("divisions").frame)
        2
        """
        with account.paused():
            table = open_table(self.tables[name])
        if self._stored is None:
            return table
        return replace(table, name=f"{name}.csv", lines=table.lines + 1, row_word="line")

    def numbers(self, name: str, labels: tuple[str, ...] = ("region", "species")) -> pd.DataFrame:
        """Give one of its tables as plain text and floating-point numbers.

        Parameters
        ----------
        name
            One of `tables`.
        labels
            The columns to give as text, which is empty where it is missing.

        Returns
        -------
        pandas.DataFrame
            Any other column has NaN for whatever is no number.

        Examples
        --------
        >>> found = geofish.find_divisions(divisions="3NO")
        >>> found.numbers("divisions", labels=("region",))["region"].tolist()
        ['3N', '3O']
        """
        table = self.table(name)
        words = table.frame.filter(labels).astype(object).fillna("").astype(str)
        columns = {c: words[c] if c in labels else table.numbers(c) for c in table.frame}
        return pd.DataFrame(columns).astype({"year": int} if "year" in columns else {})


def unconverged(name: str) -> Message:
    text = f"THE FIT IN {name} DID NOT CONVERGE. Do not use these results for advice."
    return Message(text, Rank.NOT_CONVERGED)


def named(result: Result, name: str) -> Result:
    """Give the same result under the name that messages are to call it by."""
    other = copy.copy(result)
    other.name = name
    return other


def find_result(source: object) -> Result | None:
    """Give the result that is given or named, unless it is damaged. Anything else gives None."""
    if isinstance(source, Result):
        return source._as_input()
    folder = folder_of(source)
    return None if folder is None else Result._opened(ResultFolder(folder))._as_input()


def as_input_result(source: object) -> Result | None:
    """Find an earlier result, and put it in the account of the input."""
    result = find_result(source)
    if result is not None:
        account.record(result.name, "read", f"a result of {result.analysis}")
    return result
