"""A density fit and its index as users hold them, and the step from one to the other."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import geopandas as gpd
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geofish.core import account, flags
from geofish.core.errors import InputError, spell, warn_all
from geofish.core.option import Option
from geofish.core.staging import staged_file
from geofish.core.text import listed
from geofish.figures.captions import caption
from geofish.figures.cells import CellMaps
from geofish.figures.scene import Choropleth, Labels, point_features
from geofish.geo.regions import Regions
from geofish.results.by_survey import combined
from geofish.results.declaration import public
from geofish.results.fits import Fit
from geofish.results.options import Folder, Seed
from geofish.results.result import Result
from geofish.results.stored_maps import stored_maps
from geofish.spatial.grid import Grid
from geofish.spatial.options import CellKm
from geofish.spatial.reading import as_grid
from geofish.spatial.shares import SplitBy
from geofish.spatial.splitting import names_column
from geofish.survey.density import prediction
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.options import (
    Bands,
    Draws,
    Edges,
    IndexOptions,
    Overlapping,
    SurveyName,
    Weighted,
)
from geofish.survey.density.report import DensityReport
from geofish.survey.density.saved import chosen_survey, fit_file, read_fit, write_fit
from geofish.tables.sources import Source


class DensityFit(Fit):
    """A fitted density model, from `fit_density` or `load_fit`.

    Attributes
    ----------
    converged : bool
        Whether no check failed. Do not use a fit for advice unless this is true.
    nll, aic, bic : float
        The marginal negative log likelihood, with all its constants, and the two criteria.
    max_gradient : float
        The largest gradient of `nll` at the estimates.
    n_parameters : int
        How many parameters were estimated, apart from the random effects.
    parameters : pandas.DataFrame
        Estimates and standard errors, under sdmTMB's names.
    warnings : tuple of str
        What to know before relying on the fit.
    """

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted.estimates, fitted.checks, fitted.parameters, fitted.warnings)
        self._fitted = fitted

    @public(divisions="by")
    def index(
        self,
        by: Regions | Source | None = None,
        *,
        grid: Grid | Source | None = None,
        cell_km: CellKm = None,
        split: SplitBy = None,
        edges: Edges = None,
        weighted: Weighted = None,
        bands: Bands = None,
        overlapping: Overlapping = False,
        draws: Draws = 0,
        seed: Seed = 1,
    ) -> "DensityIndex":
        """Give biomass, centre of gravity and effective area by year, whole and by region.

        Density is taken as even within a cell, and cells are cut by the regions.

        Parameters
        ----------
        by
            A stock code, `divisions`, or your own polygons. The totals cover these and no more.
            By default they cover the whole grid, split by the NAFO divisions that it touches.
            It may also name a column of the grid, each of whose values is then a region. For a
            column within some divisions, give both to `geofish.predict`.
        grid
            The cells to sum over. By default, the grid given to the fit, or else the sea between
            the tows.

        Returns
        -------
        DensityIndex
            The tables and maps that `density` gives.

        Examples
        --------
        >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
        >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
        >>> list(dict.fromkeys(fit.index(by="3NO", cell_km=25).index["region"]))
        ['all', '3N', '3O']
        """
        fitted = self._fitted
        with account.opened() as read:
            account.include(fitted.account)
            cells = as_grid(grid, cell_km=cell_km) or fitted.grid
            column = str(by) if names_column(by, cells) else None
            asked = IndexOptions(
                divisions=None if column else by,
                cell_km=cell_km,
                by=column,
                bands=bands,
                overlapping=overlapping,
                split=split,
                edges=edges,
                weighted=weighted,
                draws=draws,
                seed=seed,
            ).request({})
            summary = prediction.Target.of(fitted.model, fitted.area, cells, asked).predict(fitted)
        index = DensityIndex({"": summary})
        options: dict[str, object] = {"cell_km": cell_km, "edges": edges, "weighted": weighted}
        options |= {"by": column, "bands": list(asked.split.limits) or None}
        options |= {"overlapping": overlapping, "draws": draws, "seed": seed, "catch": fitted.catch}
        options |= asdict(fitted.model.settings)
        contents = replace(index._contents.accounting_for(read), options=options)
        index._describe(contents.respelled(spell))
        warn_all([*self._unconverged(), *(w for w in index.warnings if w not in self.warnings)])
        return index

    @public()
    def predict(self, grid: Grid | Source | None = None) -> xr.Dataset:
        """Predict density in each cell of a grid, in each year.

        Parameters
        ----------
        grid
            The cells, with any covariates. By default, the grid given to the fit, or else the sea
            between the tows.

        Returns
        -------
        xarray.Dataset
            By year and cell, in the order of the grid: `density`, with its unit as an attribute;
            `se_log`, the standard error of its log; and `flag`, which is empty where tows support
            the estimate. Density times `area_km2` sums to the index, and `density_uncorrected` is
            the plain model's. A binomial model gives `probability` for `density`, and a Gaussian
            one `prediction` and `se`.

        Examples
        --------
        >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
        >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
        >>> fit.predict()["density"].attrs["units"]
        'kg km-2'
        """
        predicted, notes = prediction.predict(self._fitted, as_grid(grid) or self._fitted.grid)
        warn_all([*self._unconverged(), *notes])
        return predicted.assign_attrs(converged=str(self.converged).lower())

    @public()
    def save(self, path: Folder, *, overwrite: bool = False) -> None:
        """Write the fit, with its tows, mesh and grid, to one file for `load_fit`.

        Parameters
        ----------
        path
            The file to write, by custom ending in .geofish.
        overwrite
            Replace a file of that name.

        Examples
        --------
        >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
        >>> geofish.fit_density(tows, knots=10, family="tweedie").save("plaice.geofish")
        """
        with staged_file(Path(path), overwrite) as staging:
            write_fit(self._fitted, staging)


class DensityIndex(Result):
    """What a density fit says about one area, from `density`, `predict` or `DensityFit.index`.

    Files
    -----
    knots.csv
        Mean density over the area nearest to each knot, in each year.
    density.tif, density_se_log.tif, density.nc
        Density and its uncertainty, by year. A binomial model's are named probability, and a
        Gaussian model's prediction.
    fit.geofish, mesh/, grid.csv
        The fit, its mesh and the cells, for use again. With several seasons or gears, each has
        these in a folder under surveys/, and maps whose names end with its own.
    """

    index: pd.DataFrame
    """Biomass by region and year, with its interval and flag. To weight years against each other,
    use se_log_trend, which leaves out the error that they all share."""
    distribution: pd.DataFrame | None
    """Centre of gravity and effective area by region and year. A Gaussian model has none."""
    coverage: pd.DataFrame
    """How much of each region the survey area covers."""
    effects: pd.DataFrame | None
    """Each covariate's effect on each predictor, if the model has any."""
    spatial_varying: pd.DataFrame | None
    """Each spatially varying coefficient in each cell, with its error."""
    time_varying: pd.DataFrame | None
    """Each walking coefficient in each year, with its error."""
    calibration: pd.DataFrame | None
    """What each gear, survey or other level of a catchability factor catches, over the first."""
    stratified: pd.DataFrame | None
    """The stratified estimate of the same regions, if the survey has strata."""
    draws: pd.DataFrame | None
    """Draws of the whole index, by region, year and draw, if they were asked for."""
    shares: pd.DataFrame | None
    """With a split, the biomass inside and outside it, and each part's share with its 95%
    interval."""
    ranges: pd.DataFrame | None
    """Range edges and density-weighted means, if they were asked for."""
    parameters: pd.DataFrame
    """Estimates and standard errors."""

    def __init__(self, parts: Mapping[str, prediction.Summary], notes: Sequence[str] = ()) -> None:
        self._parts = {name: DensityReport(summary) for name, summary in parts.items()}
        contents = combined({name: report.contents() for name, report in self._parts.items()})
        super().__init__(replace(contents, warnings=[*notes, *contents.warnings]))

    def _survey(self, survey: str | None) -> str:
        names = list(self._parts if self._stored is None else self.summary.get("surveys", [""]))
        return chosen_survey(names, survey, "The result")

    def _fit(self, survey: str | None = None) -> Fitted:
        if self._stored is None:
            return self._parts[self._survey(survey)].fitted
        with self._stored.on_disk(fit_file(self.summary, survey, "The result")) as path:
            return read_fit(path)

    def _maps(self, survey: str | None) -> tuple[Choropleth, CellMaps]:
        if self._stored is not None:
            return stored_maps(self, self._survey(survey))
        report = self._parts[self._survey(survey)]
        return report.totals.regions, report.cells

    @property
    def biomass(self) -> pd.DataFrame:
        """The same table as `index`."""
        return self.index

    def __repr__(self) -> str:
        shown = self.index.iloc[:, : 7 if "survey" in self.index else 6].assign(
            flag=flags.flags_of(self.index)
        )
        return repr(shown) if self.converged else f"NOT CONVERGED\n{shown!r}"

    @property
    def density(self) -> xr.Dataset:
        """Georeferenced rasters of `density`, its `se_log` and its `flag`, by year, y and x."""
        if len(self.rasters) > 1:
            raise InputError(
                f"There are maps of several surveys. Take {listed(list(self.rasters), last=' or ')}"
                " from `rasters`."
            )
        return next(iter(self.rasters.values()))

    @property
    def knots(self) -> gpd.GeoDataFrame:
        """Mean density over the area nearest to each knot, in each year."""
        return point_features(self.tables["knots"])

    def plot_map(
        self,
        year: int | None = None,
        *,
        labels: Labels = "value",
        survey: SurveyName = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Map biomass by region. Regions that tows do not support are hatched.

        Of regions that overlap, it shows the smallest that fit on one map. The report has the rest.

        Parameters
        ----------
        year
            The year to show. By default, a small map for each year, all on one scale.
        labels
            With a year, "interval" adds the 95% interval to each region's value, and "cv" its CV.
        survey
            Which to show, if there are several seasons or gears.
        ax
            Axes to draw in. Several maps take their place.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, or else the one that holds `ax`.

        Examples
        --------
        >>> tows = geofish.simulate_survey(years=2).tows
        >>> result = geofish.density(tows, catch="plaice_kg", knots=10, family="tweedie")
        >>> result.plot_map(2011).savefig("plaice.png")
        """
        regions, _ = self._maps(survey)
        return regions.draw(year, labels).figure(self.converged, ax, caption(self.summary))

    def plot_density(
        self, year: int | None = None, *, survey: SurveyName = None, ax: Axes | None = None
    ) -> Figure:
        """Map density, beside its uncertainty if for one year. Unsupported cells are hatched.

        Parameters
        ----------
        year
            The year to show. By default, a small map for each year, all on one scale.
        survey
            Which to show, if there are several seasons or gears.
        ax
            Axes to draw in. The maps take their place.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, or else the one that holds `ax`.

        Examples
        --------
        >>> tows = geofish.simulate_survey(years=2).tows
        >>> result = geofish.density(tows, catch="plaice_kg", knots=10, family="tweedie")
        >>> result.plot_density(2011).savefig("plaice.png")
        """
        _, cells = self._maps(survey)
        return cells.draw(year).figure(self.converged, ax, caption(self.summary))


SavedFit = Annotated[
    DensityFit | DensityIndex | Folder,
    Option(
        "Density result",
        "result",
        "A result folder of the density analysis, or a saved fit.\n\nIn Python, also a "
        "`DensityFit` or a `DensityIndex`.",
        likely=("density",),
    ),
]


def open_fitted(fit: SavedFit, survey: str | None = None) -> Fitted:
    """Take a fit from memory or from its folder, with the account of its input."""
    if not isinstance(fit, DensityFit | DensityIndex | str | os.PathLike):
        raise InputError(f"Give a density fit or its result folder, not a {type(fit).__name__}.")
    if isinstance(fit, DensityFit):
        fitted = fit._fitted
    else:
        fitted = fit._fit(survey) if isinstance(fit, DensityIndex) else read_fit(Path(fit), survey)
    account.include(fitted.account)
    return fitted
