"""The result folders of a density fit's residuals, simulations, cross-validation and comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from geofish.core.messages import Message, Rank
from geofish.core.quantity import DEPARTURES, Quantity
from geofish.core.text import counted
from geofish.figures import charts, maps
from geofish.figures.comparison import comparison_table
from geofish.figures.contents import Contents, Layer, Part, Picture, Scale, Section
from geofish.figures.scene import Scene, point_features
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, GREY
from geofish.survey.density.fitted import Fitted, fingerprint

_RESIDUAL = Quantity("residual", "Quantile residual", palette=DEPARTURES, from_zero=False)
_FOLD = Quantity("fold", "Fold")


def _contents(
    title: str,
    fitted: Fitted,
    facts: Mapping[str, str],
    tables: Mapping[str, pd.DataFrame],
    parts: Sequence[Part],
    notes: Sequence[str] = (),
    extra: Mapping[str, object] | None = None,
) -> Contents:
    return Contents(
        title=fitted.titled(title),
        facts={"Model": str(fitted.model.settings), **facts},
        warnings=[*fitted.warnings, *notes],
        tables=tables,
        sections=[Section(title, parts)],
        rests_on_unconverged=not fitted.checks,
        extra={**(extra or {}), **fitted.measure.stated},
    )


class _TowMap:
    """One column of a table of tows, mapped year by year or all together."""

    def __init__(self, table: pd.DataFrame, column: str, scale: Scale, by_year: bool) -> None:
        self._table, self._column, self._scale, self._by_year = table, column, scale, by_year
        self._scene = Scene.of_points(table["lon"], table["lat"], None)

    def draw(self) -> Drawing:
        table, groups = self._table, {"": self._table}
        if self._by_year:
            years = maps.panel_years(sorted(set(table["year"])))
            groups = {str(year): table[table["year"] == year] for year in years}
        to_km = self._scene.projection.to_km
        values = {
            name: (to_km(rows["lon"], rows["lat"]), rows[self._column].to_numpy())
            for name, rows in groups.items()
        }
        return maps.value_maps(self._scene.basemap, values, self._scale)

    def added_to(self, contents: Contents) -> Contents:
        table = self._table if self._by_year else self._table.rename(columns={"year": "tow_year"})
        scale = self._scale
        layer = Layer("tows", scale.title, "points", point_features(table), self._column, scale)
        return replace(contents, frame=self._scene.frame, layers=[layer])


def residual_contents(fitted: Fitted, table: pd.DataFrame) -> Contents:
    values = table["residual"].dropna()
    tows = _TowMap(table, "residual", Scale(_RESIDUAL, -3, 3), by_year=True)
    p = scipy.stats.kstest(values, "norm").pvalue
    parts = [
        Picture(
            "qq",
            "If the model is right, the points follow the line and show no trend. They come from "
            "one draw of the fields, so another seed gives others.",
            _qq(table),
        ),
        Picture("maps", "Look for patches of one colour.", tows.draw),
    ]
    facts = {
        "Mean and standard deviation": f"{values.mean():.3f} and {values.std():.3f}",
        "Kolmogorov-Smirnov p": f"{p:.2g}",
    }
    notes = []
    if p < 0.001:
        notes.append(
            f"The residuals are not standard normal (p = {p:.1g}), so this model does not describe "
            "how the catches vary."
        )
    lost = len(table) - len(values)
    if lost:
        notes.append(
            f"{counted(lost, 'tow')} of {len(table):,} got no residual, and the test leaves them "
            "out. The fit expects an extreme catch there, so look at their covariates."
        )
    contents = _contents(
        "Residuals", fitted, facts, {"residuals": table}, parts, notes, {"ks_p": p}
    )
    return tows.added_to(contents)


@drawing
def _qq(sheet: Sheet, table: pd.DataFrame) -> None:
    qq, years = sheet.panels(2)
    expected = scipy.stats.norm.ppf((np.arange(len(table)) + 0.5) / len(table))
    qq.axline((0, 0), slope=1, c=GREY, lw=0.7)
    qq.plot(expected, np.sort(table["residual"]), ".", c=BLUE, ms=2.5)
    jitter = np.linspace(0, len(table) * 0.618, len(table)) % 1 * 0.6 - 0.3
    years.plot(table["year"] + jitter, table["residual"], ".", c=BLUE, ms=1.5, alpha=0.4)
    years.axhline(0, c=GREY, lw=0.7)
    years.locator_params(axis="x", integer=True)
    qq.set_title("Against normal quantiles", loc="left")
    qq.set_ylabel("Residual")
    years.set_title("By year", loc="left")


def simulation_contents(fitted: Fitted, table: pd.DataFrame, new_fields: bool) -> Contents:
    measure, tows = fitted.measure, fitted.model.tows
    catches = table.filter(regex="^run_[0-9]+$").assign(observed=tows["amount"])
    if measure.response == "presence":
        statistics = {"Share of tows with a catch": catches}
    elif measure.response == "value":
        statistics = {measure.total.heading: catches}
    else:
        per_effort = catches.div(tows["effort"], axis=0)
        mean = f"Mean {measure.local.label.lower()} ({measure.local.unit})"
        statistics = {"Share of tows with no catch": catches == 0, mean: per_effort}
    lines = []
    for title, values in statistics.items():
        yearly = values.groupby(table["year"]).mean()
        band = yearly.drop(columns="observed").quantile([0.5, 0.025, 0.975], axis=1).T
        band = band.set_axis(["mean", "mean_lower", "mean_upper"], axis=1)
        lines.append(band.assign(statistic=title, line="Simulated"))
        lines.append(yearly["observed"].to_frame("mean").assign(statistic=title, line="Observed"))
    draw = charts.overlay(
        pd.concat(lines).reset_index(),
        Quantity("mean", "", from_zero=measure.is_positive).with_interval(),
        lines=charts.Lines("line"),
        by="statistic",
    )
    caption = "The survey beside the median and 95% range of the simulations."
    parts = [Picture("check", caption, draw)]
    facts = {
        "Runs": str(catches.shape[1] - 1),
        "Fields": "drawn anew" if new_fields else "drawn given the data",
    }
    title = "Simulated catches" if measure.is_positive else "Simulated values"
    return _contents(title, fitted, facts, {"simulated": table}, parts)


def validation_contents(fitted: Fitted, table: pd.DataFrame, by: str, notes: list[str]) -> Contents:
    scores = table["log_density"].where(table["converged"])
    folds = (
        table.assign(score=scores)
        .groupby("fold")
        .agg(
            n_tows=("fold", "size"),
            log_density=("score", lambda own: own.sum(min_count=1)),
            converged=("converged", "all"),
            n_scored=("score", "count"),
        )
        .reset_index()
    )
    table = fitted.named(table)
    tows = _TowMap(table, "fold", Scale.of(_FOLD, table["fold"]), by_year=False)
    parts: list[Part] = [
        "The score is the summed log density of each tow under a fit that did not see it. Higher "
        "is better. Compare scores with geofish compare.",
        folds,
        Picture("folds", "The tows of each fold.", tows.draw),
    ]
    total = scores.sum(min_count=1)
    extra = {
        "log_score": total,
        "fit_converged": bool(fitted.checks),
        "n_scored": scores.count(),
        "data_mark": fingerprint(fitted.model, table["fold"], scores.isna(), pd.Series([by])),
    }
    facts = {
        "Folds": f"{len(folds)}, by {by}",
        "Score": f"{total:,.2f} over {scores.count():,} of {len(table):,} tows"
        if scores.count()
        else "none, since no tow could be scored",
    }
    tables = {"folds": folds, "tows": table}
    contents = _contents("Cross-validation", fitted, facts, tables, parts, notes, extra)
    converged = fitted.checks and folds["converged"].all()
    return replace(tows.added_to(contents), rests_on_unconverged=not converged)


def comparison_contents(tables: Mapping[str, pd.DataFrame], doubts: Sequence[str]) -> Contents:
    titles, notes = {"models": "Fits", "validation": "Cross-validation"}, list(doubts)
    for name, table in tables.items():
        if not table["converged"].all():
            failed = ", ".join(table["model"][~table["converged"]])
            note = f"{titles[name]}: {failed} DID NOT CONVERGE, so there is no difference to give."
            notes.append(Message(note, Rank.NOT_CONVERGED))
    sections = [Section(titles[name], [comparison_table(table)]) for name, table in tables.items()]
    facts = {titles[name]: str(len(table)) for name, table in tables.items()}
    title = "Comparison of density models"
    return Contents(title=title, facts=facts, warnings=notes, tables=tables, sections=sections)
