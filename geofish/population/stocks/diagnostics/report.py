"""The result folders of a stock's diagnostics."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.messages import Message, Rank
from geofish.core.quantity import Quantity, Series
from geofish.figures import charts
from geofish.figures.charts import Guides, Lines
from geofish.figures.comparison import comparison_table, rival_warnings, stacked
from geofish.figures.contents import Contents, Part, Picture, Section
from geofish.laplace.checks import SAME_NLL
from geofish.population.stocks.diagnostics import variants
from geofish.population.stocks.diagnostics.groupings import Search
from geofish.population.stocks.figures import parameter_boxes
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.quantities import LABELS, axis, departure, quantities_in
from geofish.population.stocks.refits import Refits
from geofish.population.stocks.report import about_fit
from geofish.population.stocks.tables import natural_parameters
from geofish.results.files import write_text
from geofish.tables.settings import as_toml

_FIT_AGAIN = "Fit the stock again, and run jitter on the result."


def _about(fit: StockFit, refits: Refits, contents: Contents, parts: Sequence[Part]) -> Contents:
    """Add the one section of a diagnostic's report, and how its refits went."""
    tried, converged, title = len(refits.problems), len(refits.converged), contents.title
    whole = replace(
        contents,
        facts={"Refits": f"{converged} of {tried} converged", **contents.facts},
        warnings=[*refits.warnings, *contents.warnings],
        sections=[Section(title[0].upper() + title[1:], parts)],
        extra={"n_fits": tried, "n_converged": converged, "failures": refits.outcomes.failures},
        rests_on_unconverged=not converged,
    )
    return about_fit(fit, whole)


def _unranked(refits: Refits) -> pd.DataFrame:
    """Give the scores of fits whose data or starts differ, so that AIC cannot rank them."""
    return refits.models().drop(columns=["delta_aic", "delta_bic", "aic_weight"])


def _better_optimum(fit: StockFit, refits: Refits, same: Iterable[str], remedy: str) -> list[str]:
    """Warn if a refit of the `same` model to the same data did better than the fit."""
    gains = {name: fit.estimates.nll - refits.nll(name) for name in same if name in refits.results}
    better = {name: gain for name, gain in gains.items() if gain > SAME_NLL}
    settled = [gain for name, gain in better.items() if name in refits.converged]
    if settled:
        words = (
            f"A refit reached an nll {max(settled):.2f} lower, so THE FIT IS NOT THE BEST OPTIMUM."
        )
        return [Message(f"{words} Do not use it for advice. {remedy}", Rank.GRAVE)]
    if not better:
        return []
    return [
        f"A refit that did not converge reached an nll {max(better.values()):.2f} lower, so a "
        "better optimum may exist. Simplify the model, and see whether the results hold."
    ]


def _compared(fit: StockFit, *names: str) -> list[Quantity]:
    quantities = quantities_in(fit.model.stock.settings)
    names = names or variants.COMPARED[2:]
    return [
        quantities[name] for name in (fit.model.size, *names) if name in fit.model.summary_names
    ]


def _with_rho(fit: StockFit, mohn: pd.DataFrame) -> list[Quantity]:
    rho = mohn.set_index("quantity")["rho"]
    return [replace(q, label=f"{q.label}, ρ = {rho[q.name]:.2f}") for q in _compared(fit)]


def _last_year(quantity: Quantity) -> Quantity:
    return axis(quantity.name, f"{quantity.label}, last year", quantity.unit)


def _over_the_fit(
    name: str, caption: str, full: pd.DataFrame, refits: pd.DataFrame, shown: Sequence[Quantity]
) -> Picture:
    others = dict(iter(refits[refits["converged"]].groupby("model", sort=False)))
    table, lines = stacked("line", {"The fit": full, **others}), Lines("line", main="The fit")
    return Picture(name, caption, charts.overlay(table, *shown, lines=lines))


def retrospective_contents(fit: StockFit, refits: Refits) -> Contents:
    full, peels, size = fit.series(), refits.series(), fit.model.size
    mohn = variants.mohn(full, peels)
    shown, first = _with_rho(fit, mohn), full["year"].max() - len(refits.problems) - 12
    recent = full[full["year"] >= first], peels[peels["year"] >= first]
    caption = (
        "Each peel, named by its last year, over the full fit and its 95% interval. ρ is Mohn's "
        "rho."
    )
    parts: list[Part] = [
        _over_the_fit("peels", caption, full, peels, shown),
        _over_the_fit("peels_recent", "The same, in recent years.", *recent, shown),
        mohn.replace(LABELS).set_axis(["Quantity", "Mohn's rho", "Peels"], axis=1),
    ]
    tables = {"mohn": mohn, "peels": peels, "models": _unranked(refits)}
    rho = mohn.set_index("quantity")["rho"][size]
    facts = {f"Mohn's rho, {LABELS[size].lower()}": f"{rho:.3f}"}
    notes = rival_warnings(
        refits.with_other_optima, "Mohn's rho may reflect a jump between optima."
    )
    contents = Contents(title="retrospective", tables=tables, facts=facts, warnings=notes)
    return _about(fit, refits, contents, parts)


def leave_out_contents(fit: StockFit, refits: Refits) -> Contents:
    full, series, size, shown = fit.series(), refits.series(), fit.model.size, _compared(fit)
    changes = variants.last_year_changes(full, series, size)
    usable = changes[changes["converged"]]
    percents = usable.set_index(["left_out", "year"])[[q.name for q in shown]].map("{:+.1%}".format)
    caption = "Each refit, named by the survey that it lacks, over the fit and its 95% interval."
    parts: list[Part] = [
        _over_the_fit("left_out", caption, full, series, shown),
        "The change in each refit's last year.",
        percents.reset_index().rename(columns={"left_out": "Without", "year": "Year", **LABELS}),
    ]
    notes = [
        f'Without "{row["left_out"]}", {LABELS[size].lower()} in {row["year"]} changes by '
        f"{row[size]:+.0%}, which is outside the fit's 95% interval. Check why it disagrees with "
        "the other data."
        for _, row in usable[~usable["within_interval"]].iterrows()
    ]
    tables = {"changes": changes, "series": series, "models": _unranked(refits)}
    contents = Contents(title="leaving out each survey", tables=tables, warnings=notes)
    return _about(fit, refits, contents, parts)


def profile_contents(fit: StockFit, refits: Refits) -> Contents:
    series, size = refits.series(), fit.model.size
    table = refits.models().merge(series.groupby("model").tail(1)[["model", size, "mean_f"]])
    table.insert(0, "added_m", table.pop("model").astype(float))
    usable = table[table["converged"]].sort_values("added_m")
    notes = _better_optimum(fit, refits, ["+0"], _FIT_AGAIN)
    marks = {"best": usable["added_m"][usable["nll"].idxmin()]} if len(usable) else {}
    if len(usable) > 2 and marks["best"] in usable["added_m"].iloc[[0, -1]].tolist():
        notes.append("The likelihood is best at an end of the profile. Widen it with --added.")
    draw = charts.series(
        usable,
        axis("nll", "Negative log likelihood"),
        *map(_last_year, _compared(fit, "mean_f")),
        across=axis("added_m", "Added to M at all ages"),
        guides=Guides(uprights=marks),
    )
    parts: list[Part] = [
        Picture("profile", "Every parameter is refitted at each point.", draw),
        comparison_table(table.rename(columns={"added_m": "Added to M", **LABELS})),
    ]
    facts = {"Best addition to M": f"{marks['best']:+g}"} if marks else {}
    tables = {"profile": table, "series": series}
    contents = Contents(title="profile of M", tables=tables, facts=facts, warnings=notes)
    return _about(fit, refits, contents, parts)


def self_test_contents(fit: StockFit, refits: Refits) -> Contents:
    series, parameters = refits.series(), refits.parameters()
    errors = variants.relative_errors(fit.series(), series)
    median = replace(departure("median", "Relative difference"), lower="lower", upper="upper")
    labels = {each.name: each.label for each in _compared(fit)}
    shown = errors.assign(quantity=errors["quantity"].map(labels)).dropna(subset="quantity")
    caption = (
        "Refits against the fit that their data were drawn from: the median and the 95% range."
    )
    boxes = partial(parameter_boxes, fit.parameters, parameters)
    parts: list[Part] = [
        Picture("differences", caption, charts.series(shown, median, by="quantity")),
        Picture("parameters", "The refitted parameters.", boxes),
    ]
    tables = {"differences": errors, "series": series, "estimates": natural_parameters(parameters)}
    charted = [
        Series("differences", median, title=f"{median.label}: {label}", where={"quantity": name})
        for name, label in labels.items()
    ]
    contents = Contents(title="self-simulation", tables=tables, series=charted)
    return _about(fit, refits, contents, parts if len(shown) else [])


def jitter_contents(fit: StockFit, refits: Refits) -> Contents:
    size, table = _compared(fit)[0], _unranked(refits)
    table = table.merge(refits.series().groupby("model").tail(1)[["model", size.name]]).assign(
        nll_difference=table["nll"] - fit.estimates.nll
    )
    table.insert(0, "run", table.pop("model").astype(int))
    usable = table[table["converged"]]
    remedy = (
        "runs.csv shows how the stock differs, and estimates.csv has each run's parameters. Fit "
        "the stock again and, if the same optimum comes back, simplify the model."
    )
    # Unrounded, the axes would magnify differences that mean nothing.
    rounded = usable.round({"nll_difference": 3}).assign(line="Runs")
    rounded[size.name] = [float(f"{value:.4g}") for value in usable[size.name]]
    draw = charts.overlay(
        rounded,
        axis("nll_difference", "nll less that of the fit"),
        _last_year(size),
        lines=Lines("line", points=["Runs"]),
        across=axis("run", "Run"),
    )
    same = (usable["nll_difference"].abs() <= SAME_NLL).sum()
    tables = {"runs": table, "estimates": natural_parameters(refits.parameters())}
    parts = [Picture("runs", "Each run that converged.", draw)]
    facts = {f"Within {SAME_NLL} of the fit's nll": str(same)}
    notes = _better_optimum(fit, refits, refits.results, remedy)
    contents = Contents(title="jittered starts", tables=tables, facts=facts, warnings=notes)
    return _about(fit, refits, contents, parts)


def landings_contents(fit: StockFit, bounds: Refits, peeled: Mapping[str, Refits]) -> Contents:
    series, models = bounds.series(), _unranked(bounds)
    shown = _compared(fit, "recruitment", "mean_f", "landings")
    narrower = series["model"] != "given"
    caption = "The stock under narrower bounds on its landings."
    parts: list[Part] = [
        _over_the_fit("bounds", caption, fit.series(), series[narrower], shown),
        "The bounds are data. A narrower interval is less likely whatever the stock does, so these "
        "scores show the cost of the bounds and do not rank models.",
        comparison_table(models),
    ]
    tables, rhos = {"series": series, "models": models}, []
    for name, peels in peeled.items():
        if name in bounds.converged and peels.results:
            full, refitted = series[series["model"] == name], peels.series()
            rhos.append(variants.mohn(full, refitted).assign(model=name))
            refitted["model"] = refitted["model"].str.removeprefix(f"{name} ")
            caption = f"Retrospective peels under the {name} bounds."
            shown = _with_rho(fit, rhos[-1])
            parts.append(_over_the_fit(f"peels_{name}", caption, full, refitted, shown))
    if rhos:
        tables["mohn"] = pd.concat(rhos, ignore_index=True)
    title, refits = "sensitivity to the landings bounds", sum(peeled.values(), bounds)
    notes = _better_optimum(fit, bounds, ["given"], _FIT_AGAIN)
    contents = Contents(title=title, tables=tables, warnings=notes)
    return _about(fit, refits, contents, parts)


def search_contents(fit: StockFit, search: Search, steps: pd.DataFrame) -> Contents:
    chosen, refits, criterion = steps[steps["chosen"]], search.refits, search.criterion
    series = refits.series()
    best = series[series["model"] == chosen["model"].iloc[-1]].assign(model="The chosen groupings")
    caption = "The chosen model over the one that the search was given."
    parts: list[Part] = [
        "The choice at each step. configuration.toml holds the final one, and steps.csv every "
        "model tried.",
        comparison_table(
            chosen.drop(columns=["chosen", "model"])
            .assign(criterion=chosen["criterion"].str.upper())
            .rename(columns={"step": "Step", "change": "Choice", "criterion": "By"})
        ),
        _over_the_fit("chosen", caption, fit.series(), best, _compared(fit)),
    ]
    facts = {
        f"{criterion.upper()} as given": f"{getattr(fit.estimates, criterion):,.2f}",
        f"{criterion.upper()} as chosen": f"{chosen[criterion].iloc[-1]:,.2f}",
    }
    files = {"configuration.toml": partial(write_text, as_toml(search.best))}
    contents = Contents(
        title="search over groupings", facts=facts, tables={"steps": steps}, files=files
    )
    return _about(fit, refits, contents, parts)
