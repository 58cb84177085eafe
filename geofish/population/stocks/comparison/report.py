"""The result folder of a comparison of stock runs."""

from collections.abc import Sequence
from dataclasses import replace

from geofish.core.messages import Message, Rank
from geofish.core.quantity import AMOUNTS, MORTALITIES, Series
from geofish.core.text import listed, slugs
from geofish.figures.comparison import VALUE, comparison_table, runs_picture
from geofish.figures.contents import Contents, Section
from geofish.geo.regions import Regions
from geofish.population.stocks.comparison.likelihoods import ranked
from geofish.population.stocks.comparison.reading import Run
from geofish.population.stocks.comparison.series import differences, overlaid, unlike_meanings
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.quantities import LABELS

_PALETTES = {"mean_f": MORTALITIES}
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
    series = overlaid(runs, relative)
    apart, gaps = differences(series)
    models, reasons = ranked({run.name: run.fit for run in runs if run.fit})
    series["converged"] = series["run"].map({run.name: run.converged for run in runs})
    quantities = {
        name: replace(VALUE, label=LABELS[name], unit=unit, palette=_PALETTES.get(name, AMOUNTS))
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
    shown = apart[list(_DIFFERENCES)].replace({"quantity": LABELS}).astype({"last_year": str})
    picture = runs_picture("runs", "Each run's estimates", drawn, outside)
    scores = comparison_table(models.rename(columns={"kind": "Kind"}))
    return Contents(
        title="Stock runs compared",
        facts={"Runs": listed([run.name for run in runs], most=20)},
        warnings=[*unlike_meanings(runs), *_grave_warnings(runs), *gaps],
        tables={"series": series, "differences": apart, "models": models},
        sections=[
            Section("The runs", [picture, shown.rename(columns=_DIFFERENCES), *place.pictures]),
            Section("Likelihoods", [scores, *reasons]),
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


def _grave_warnings(runs: Sequence[Run]) -> list[str]:
    notes, failed = [], [run.name for run in runs if not run.converged]
    if failed:
        notes.append(
            f"NOT CONVERGED: {listed(failed, quoted=True)}. Do not use those runs for advice."
        )
    for run in runs:
        own = map(Message.of, run.fit.stock_warnings() if run.fit else [])
        notes += [f'"{run.name}": {note}' for note in own if note.rank is Rank.GRAVE]
    return [Message(note, Rank.GRAVE) for note in notes]
