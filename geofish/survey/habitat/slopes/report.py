"""The result folder of the slopes on stock size and on temperature."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.quantity import DEPARTURES, ERRORS, HABITATS, Quantity
from geofish.core.text import counted, spans
from geofish.figures import charts, maps
from geofish.figures.contents import (
    Contents,
    FitSummary,
    Layer,
    Part,
    Picture,
    Scale,
    Section,
    report_table,
)
from geofish.figures.scene import Scene
from geofish.figures.sheet import Drawing
from geofish.laplace import Checks
from geofish.spatial.domain import Domain, area_facts
from geofish.survey.density.cautions import field_checks, plainly
from geofish.survey.density.covariate_report import as_squares, flagged_outlines
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.parameters import parameter_table, sigma_units
from geofish.survey.habitat.slopes.fitting import BASIN, BY_PERIOD, FULL, IN_SPACE, STOCK, Selection
from geofish.survey.habitat.slopes.model import LEVEL
from geofish.survey.habitat.slopes.stock_size import TOTALS

_SLOPE = Quantity("slope", "Slope", "", DEPARTURES, "lower", "upper", "se", from_zero=False)
_CLASS = Quantity("habitat_code", "Core and marginal habitat", palette=HABITATS)
_CODES = {"core": 0, "uncertain": 1, "marginal": 2}


class _Views:
    def __init__(self, domain: Domain, converged: bool) -> None:
        self.scene = Scene.of_cells(domain.lattice, domain.regions)
        self._lattice, self._converged = domain.lattice, converged
        self.layers: list[Layer] = []

    def mapped(
        self, name: str, caption: str, cells: pd.DataFrame, scales: dict[str, Scale]
    ) -> Picture:
        """Map columns side by side, and keep each as a layer. Only the first layer is visible."""
        cells = flags.with_verdict(cells, self._converged)
        features = as_squares(self.scene, self._lattice, cells)
        for column, scale in scales.items():
            own = f"{name}_se" if column == "se" else name
            self.layers.append(
                Layer(own, scale.label, "cells", features, column, scale, not self.layers)
            )
        return Picture(name, caption, partial(self._draw, cells, scales))

    def _draw(self, cells: pd.DataFrame, scales: dict[str, Scale]) -> Drawing:
        panels = [(scale.title, cells[c].to_numpy(float), scale) for c, scale in scales.items()]
        flagged = flagged_outlines(self._lattice, cells["flag"])
        return maps.cell_maps(self.scene.basemap, self._lattice, panels, None, flagged)


def slope_contents(fitted: Fitted, found: Selection, domain: Domain, notes: list[str]) -> Contents:
    model, measure = found.mapped.model, fitted.measure
    parameters = parameter_table(model, found.mapped.posterior)
    checks = _checks(found, parameters)
    views, stock = _Views(domain, bool(checks)), found.stock.table
    sections = [_habitat_section(found, views), _stock_section(found)]
    if found.terms.temperature:
        sections.append(_temperature_section(found, views))
    if measure.per_hour:
        stock = stock.assign(**(stock[TOTALS] / domain.areas.sum()))
    return Contents(
        analysis="habitat-slopes",
        title=fitted.titled("Core and marginal habitat"),
        facts={
            "Tows": f"{model.used.sum():,} in {spans(model.years)}",
            "Model": str(found.terms.base.settings),
            "Mesh": counted(len(model.mesh.knots), "knot"),
            **area_facts(domain),
        },
        warnings=[*checks.warnings(), *found.stock.warnings, *fitted.notes, *notes],
        tables=found.tables | {"stock_size": measure.named(stock)},
        sections=sections,
        frame=views.scene.frame,
        layers=[*views.layers, *views.scene.outlines()],
        fit=FitSummary.of(found.tested[FULL], checks, parameters),
        extra={
            "catch": fitted.catch,
            "p": found.p[STOCK],
            "basin_slope": found.basin["slope"],
            "basin_slope_se": found.basin["se"],
            "reliability": found.stock.reliability,
            **measure.stated,
        },
    )


def _checks(found: Selection, parameters: pd.DataFrame) -> Checks:
    """List the checks of the mapped fit, and any that a fit behind a test failed."""
    model = found.mapped.model
    failed = [
        replace(check, name=f"{check.name} ({name})")
        for name, estimates in found.tested.items()
        for check in estimates.checks
        if check.status == "failed"
    ]
    fields = field_checks(model.mesh.knots, model.points, parameters, sigma_units(model))
    # A vanished field does no harm here, and the density model's remedy for it would be undone.
    kept = [check for check in fields if check.name != "Field variances"]
    return plainly([*found.mapped.estimates.checks, *failed, *kept])


def _p(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.2g}"


def _scales(cells: pd.DataFrame, on: str, centre: float, unit: str = "") -> dict[str, Scale]:
    """Let the cells that the data support set the colours."""
    sound = cells[cells["flag"] == flags.SUPPORTED]
    sound = sound if len(sound) else cells
    half = float(np.quantile(np.abs(sound["slope"] - centre), 0.99)) or 1.0
    slope = replace(_SLOPE, label=f"Slope on {on}", unit=unit)
    error = Quantity("se", f"Standard error of slope on {on}", unit, ERRORS)
    return {
        "slope": Scale(slope, centre - half, centre + half),
        "se": Scale.of(error, cells["se"], trim=0.01),
    }


def _habitat_section(found: Selection, views: _Views) -> Section:
    cells, basin = found.tables["slopes"], found.basin
    area, stock = (
        cells.groupby("habitat")[name].sum().reindex(list(_CODES), fill_value=0) / cells[name].sum()
        for name in ("area_km2", "stock_share")
    )
    if found.p[STOCK] < LEVEL and (cells["habitat"] == "uncertain").all():
        verdict = (
            f"Places differ in how their density follows the stock ({_p(found.p[STOCK])}), but "
            "the survey is not precise enough to call any one of them core or marginal."
        )
    elif found.p[STOCK] < LEVEL:
        verdict = (
            f"Places differ in how their density follows the stock ({_p(found.p[STOCK])}). Core "
            f"habitat is {area['core']:.0%} of the area and holds {stock['core']:.0%} of the stock "
            f"in an average year. Marginal habitat is {area['marginal']:.0%} and holds "
            f"{stock['marginal']:.0%}."
        )
    else:
        verdict = (
            "Taken all together, places are not shown to differ in how they follow the stock "
            f"({_p(found.p[STOCK])}), so no place is called core or marginal. The intervals show "
            "how large a difference it may have missed."
        )
    parts: list[Part] = [
        verdict,
        f"For each unit of log usual density, the slope changes by {basin['slope']:.2f} (95% "
        f"interval {basin['lower']:.2f} to {basin['upper']:.2f}, {_p(found.p[BASIN])}). It falls "
        "if the stock keeps to its best habitat when it is scarce, as in MacCall's basin model.",
        views.mapped(
            "habitat",
            "Habitat is core where the slope's 95% interval is below 1, and marginal where it is "
            "above. Hatched places were seldom fished, or have few catches near.",
            cells.assign(habitat_code=cells["habitat"].map(_CODES)),
            {_CLASS.name: Scale(_CLASS, 0, 2)},
        ),
        views.mapped(
            "slopes",
            "The change in log density when log stock size goes up by 1, and its standard error. "
            "At 1, a place keeps its share of the stock.",
            cells,
            _scales(cells, "log stock size", 1.0),
        ),
    ]
    if "regions" in found.tables:
        rows = found.tables["regions"].round({"slope": 2, "lower": 2, "upper": 2})
        rows["percent"] = (100 * rows["stock_share"]).round(1)
        share = Quantity("percent", "Share of the stock", "%")
        parts.append(report_table(rows, "region", _SLOPE, "habitat", share))
    return Section("Habitat selection", parts)


def _stock_section(found: Selection) -> Section:
    rows = found.stock.table
    usual = np.exp(np.log(rows["biomass_kg"]).mean())
    values = rows["biomass_kg"] / usual
    relative = Quantity("size", "Stock size", "Relative to its mean", log_se="se_log")
    return Section(
        "Stock size",
        [
            f"The largest stock was {values.max() / values.min():.1f} times the smallest. "
            f"{found.stock.reliability:.0%} of the variance between years is real change, and the "
            "rest is survey error.",
            Picture(
                "stock_size",
                "The index over its geometric mean, with 95% intervals.",
                charts.series(rows.assign(size=values), relative),
            ),
        ],
    )


def _temperature_section(found: Selection, views: _Views) -> Section:
    cells, name, p = found.tables["temperature_slopes"], found.terms.temperature, found.p

    def differs(test: str, how: str) -> str:
        verb = "differs" if p[test] < LEVEL else "is not shown to differ"
        return f"The slope on {name} {verb} {how} ({_p(p[test])})."

    parts: list[Part] = [
        differs(IN_SPACE, "from place to place"),
        views.mapped(
            "temperature_slopes",
            f"The change in log density when {name} goes up by 1, and its standard error. A curve "
            "in the formula counts by its mean slope over the tows.",
            cells,
            _scales(cells, "temperature", 0.0, "per degree"),
        ),
    ]
    if "temperature_periods" in found.tables:
        table = report_table(found.tables["temperature_periods"].round(2), "period", _SLOPE)
        parts += [differs(BY_PERIOD, "between periods"), table]
    return Section("Temperature", parts)
