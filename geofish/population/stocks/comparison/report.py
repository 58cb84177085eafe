"""The result folder of a comparison of stock runs."""

from collections.abc import Sequence
from dataclasses import replace

from geofish.core.messages import Message, Rank
from geofish.core.quantity import AMOUNTS, MORTALITIES, Series
from geofish.core.text import listed, slugs
from geofish.figures.comparison import VALUE, comparison_table, runs_picture
from geofish.figures.contents import Contents, Section
from geofish.geo.regions import Regions
from geofish.population.stocks.comparison.reading import Run
from geofish.population.stocks.comparison.series import differences, overlaid, ranked
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.quantities import LABELS

_DIFFERENCES = {
    "run": "Run",
    "quantity": "Quantity",
    "against": "Against",
    "mean_ratio": "Mean ratio",
    "last_year": "Last shared year",
    "last_ratio": "Ratio then",
    "correlation": "Correlation",
}


def comparison_contents(runs: Sequence[Run], area: Regions | None, relative: bool) -> Contents:
    series, notes = overlaid(runs, relative)
    (apart, gaps), (models, reasons) = differences(series), ranked(runs)
    series["converged"] = series["run"].map({run.name: run.converged for run in runs})
    if failed := [run.name for run in runs if not run.converged]:
        notes.append(
            Message(
                f"NOT CONVERGED: {listed(failed, quoted=True)}. Do not use those runs for advice.",
                Rank.GRAVE,
            )
        )
    for run in runs:
        own = run.fit.warnings_of(run.stock) if run.fit else []
        notes += [
            Message(f'"{run.name}": {note}', Rank.GRAVE)
            for note in own
            if Message.of(note).rank is Rank.GRAVE
        ]
    quantities = {
        name: replace(
            VALUE,
            label=LABELS[name],
            unit=unit,
            palette=MORTALITIES if name == "mean_f" else AMOUNTS,
        )
        for name, unit in series[["quantity", "unit"]].drop_duplicates().values
    }
    place, names, first = StockMap(area), slugs([run.name for run in runs]), next(iter(quantities))
    layers = {
        f"size_{names[name]}": (f"{LABELS[first]} ({name})", rows)
        for name, rows in series[series["quantity"] == first].groupby("run", sort=False)
    }
    place.add(quantities[first], layers)
    drawn = series.assign(
        panel=[quantities[name].heading for name in series["quantity"]],
        run=series["run"].where(series["converged"], series["run"] + " (NOT CONVERGED)"),
    )
    outside = [run.name for run in runs if run.fit is None]
    shown = apart.assign(
        quantity=apart["quantity"].map(LABELS), last_year=apart["last_year"].astype(str)
    )
    return Contents(
        analysis="compare-stocks",
        title="Stock runs compared",
        facts={"Runs": listed([run.name for run in runs], most=20)},
        warnings=[*notes, *gaps, *(note for run in runs for note in run.notes)],
        tables={"series": series, "differences": apart, "models": models},
        sections=[
            Section(
                "The runs",
                [
                    runs_picture("runs", "Each run's estimates", drawn, outside),
                    shown[list(_DIFFERENCES)].rename(columns=_DIFFERENCES),
                    *place.pictures,
                ],
            ),
            Section(
                "Likelihoods",
                [comparison_table(models.rename(columns={"kind": "Kind"})), *reasons],
            ),
        ],
        frame=place.frame,
        layers=place.layers(),
        series=[
            Series(
                "series",
                quantities[quantity],
                title=f"{LABELS[quantity]} ({name})",
                where={"run": name, "quantity": quantity},
            )
            for name, quantity in series[["run", "quantity"]].drop_duplicates().values
        ],
    )
