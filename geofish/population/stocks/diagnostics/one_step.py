"""One-step-ahead residuals of any stock model, in the order of year, fleet and age."""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress
from geofish.core.text import counted, listed
from geofish.figures.contents import Contents, Part, Section
from geofish.laplace.layout import Layout
from geofish.laplace.one_step import one_step_residuals
from geofish.population.stocks.fit_report import residual_pictures
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.models.parameters import Observed
from geofish.population.stocks.report import about_fit

STARTING_YEARS = 2
"""The residuals of these first years reflect the wide prior, and say little of the model."""
_FEWEST_TESTED = 8
_PATTERNS = {
    "p_mean": "biased",
    "p_normal": "not normal",
    "p_year": "correlated between years",
    "p_age": "correlated between ages",
    "p_cohort": "correlated along cohorts",
}


def _cells(observed: Observed) -> pd.DataFrame:
    """List the cells of the densities in turn. Those that only condition later ones are NaN."""
    seen = observed.errors.seen
    columns: dict[str, ArrayLike] = {
        "year": observed.years[:, None],
        "fleet": np.reshape(observed.fleet, (-1, 1)),
        "age": observed.ages,
        "scale": observed.scale,
        "observed": observed.values,
    }
    table = pd.DataFrame({k: np.broadcast_to(v, seen.shape)[seen] for k, v in columns.items()})
    years = () if observed.censored is None else observed.censored[0]
    if not len(years):
        return table
    bounded = {"year": years, "fleet": observed.fleet, "age": observed.ages[0], "observed": np.nan}
    return pd.concat([table, pd.DataFrame(bounded)], ignore_index=True)


def _residuals(fit: StockFit, progress: Progress) -> pd.DataFrame:
    builder, model = fit.model.with_proper_priors(fit)
    parts = builder.observed
    # The catch comes first in each year, as it does in SAM.
    parts = sorted(parts, key=lambda part: part.censored is None and part.scale != "logit")
    table = pd.concat(map(_cells, parts), ignore_index=True)
    order = np.lexsort([table["age"], pd.factorize(table["fleet"])[0], table["year"]])
    assert tuple(Layout(model.parameters).labels) == fit.estimates.labels
    wanted = table["observed"].notna().to_numpy()
    stages = table["year"].to_numpy() - fit.model.years[0]
    skewed = (table["scale"] == "index").to_numpy()
    densities = [density for part in parts for density in part.densities]
    residual, above = one_step_residuals(
        model, fit.estimates.values, densities, stages, order, wanted, skewed, progress
    )
    table = table.assign(predicted=table["observed"] - above, residual=residual)
    table["starting"] = table["year"] < fit.model.years[0] + STARTING_YEARS
    return table.iloc[order[wanted[order]]].reset_index(drop=True)


def _tests(table: pd.DataFrame) -> pd.DataFrame:
    """Test each fleet's residuals against what a right model gives: independent N(0, 1) values."""
    rows = []
    later = table[~table["starting"]].dropna(subset="residual")
    for fleet, own in later.groupby("fleet", sort=False):
        values = own.set_index(["year", "age"])["residual"]
        row = {"fleet": fleet, "n": len(values), "mean": values.mean(), "sd": values.std()}
        if len(values) >= _FEWEST_TESTED:
            row |= {"p_mean": scipy.stats.ttest_1samp(values, 0).pvalue}
            row |= {"p_normal": scipy.stats.shapiro(values).pvalue}
        for name, (years, ages) in {"year": (1, 0), "age": (0, 1), "cohort": (1, 1)}.items():
            following = values.reindex([(year + years, age + ages) for year, age in values.index])
            pairs = np.column_stack([values, following])[following.notna()]
            if len(pairs) >= _FEWEST_TESTED:
                row[f"correlation_{name}"], row[f"p_{name}"] = scipy.stats.pearsonr(*pairs.T)
        rows.append(row)
    lags = [f"{what}_{name}" for name in ("year", "age", "cohort") for what in ("correlation", "p")]
    return pd.DataFrame(rows, columns=["fleet", "n", "mean", "sd", "p_mean", "p_normal", *lags])


def one_step_contents(fit: StockFit, progress: Progress) -> Contents:
    table = _residuals(fit, progress)
    tests = _tests(table)
    later, notes = table[~table["starting"]], list[str]()
    failed = int(later["residual"].isna().sum())
    if failed:
        words = (
            f"{counted(failed, 'observation')} could not be predicted, so the residual is blank."
        )
        notes.append(Message(words, Rank.MINOR if failed < 0.02 * len(later) else Rank.USUAL))
    chances = tests.set_index("fleet")[list(_PATTERNS)]
    # Of so many tests some fail by chance, so the level is shared among them.
    for fleet, row in (chances < 0.05 / max(chances.count().sum(), 1)).iterrows():
        if row.any():
            found = listed([_PATTERNS[name] for name in row.index[row]])
            notes.append(
                f'The residuals of "{fleet}" are {found}, so intervals may be too narrow. Try '
                "other groups of variances or catchability, or errors that are correlated."
            )
    headings = {"fleet": "Fleet", "n": "Residuals", "mean": "Mean", "sd": "SD"}
    headings |= {name: f"p, {words}" for name, words in _PATTERNS.items()}
    parts: list[Part] = [
        *residual_pictures(later, "fleet", "One-step-ahead residuals, after the first two years."),
        "A right model gives a mean of 0, a standard deviation of 1, and few small p-values.",
        tests[list(headings)].round(3).rename(columns=headings),
    ]
    contents = Contents(
        title="one-step-ahead residuals",
        facts={
            "Residuals": f"{later['residual'].count():,}, with SD {later['residual'].std():.2f}"
        },
        warnings=notes,
        tables={"residuals": table, "tests": tests},
        sections=[Section("One-step-ahead residuals", parts)],
    )
    return about_fit(fit, contents)
