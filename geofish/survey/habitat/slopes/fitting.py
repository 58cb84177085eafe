"""The fits behind the slopes and their tests, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from geofish import laplace
from geofish.core import flags
from geofish.core.progress import Progress, portion
from geofish.laplace import Estimates, Structure
from geofish.laplace.threads import limited_threads
from geofish.spatial.domain import Domain
from geofish.survey.density.model import DensityModel
from geofish.survey.density.size import method_for
from geofish.survey.habitat.slopes.basin import usual_density, with_basin
from geofish.survey.habitat.slopes.model import LEVEL, Refit, fields_on, variance_test
from geofish.survey.habitat.slopes.slopes import classified, stock_slopes, temperature_slopes
from geofish.survey.habitat.slopes.stock_size import StockSize, stock_size
from geofish.survey.habitat.slopes.terms import HabitatTerms

STOCK, IN_SPACE, BY_PERIOD = "stock size in space", "temperature in space", "temperature by period"
BASIN = "stock size by usual density"
FULL = "with the slopes"
_SMALLEST_START = np.log(0.1)


@dataclass(frozen=True)
class Selection:
    """`mapped` is the fit that the slopes come from, and `tested` are those behind the tests."""

    terms: HabitatTerms
    stock: StockSize
    mapped: Refit
    tested: dict[str, Estimates]
    tables: dict[str, pd.DataFrame]
    basin: pd.Series

    @property
    def p(self) -> dict[str, float]:
        return dict(zip(self.tables["tests"]["test"], self.tables["tests"]["p"], strict=True))


@limited_threads
def fit_selection(
    terms: HabitatTerms, domain: Domain, most_steps: int, progress: Progress
) -> Selection:
    count = 3 + bool(terms.temperature)
    parts = (portion(progress, 0.95 * i / count, 0.95 * (i + 1) / count) for i in range(count))
    # The user's estimates are a poor start: without REML, a variance can be far off along a ridge.
    plain = refit(terms.model(None), {}, most_steps, next(parts))
    cells = terms.cells(plain.model, domain)
    stock, usual = stock_size(plain, domain, cells), usual_density(plain, cells)
    model, tested = terms.model(stock.covariate), {f"without {STOCK}": plain.estimates}
    cells, starts = terms.cells(model, domain), _starts_from(plain.model, plain.estimates)
    del plain  # Its factor is as large as the next fit's.
    full = refit(model, starts, most_steps, next(parts))
    tested[FULL], starts = full.estimates, _starts_from(full.model, full.estimates)
    tests = {STOCK: variance_test(tested[f"without {STOCK}"], full.estimates)}
    fields: tuple[str, ...] = (terms.stock,)
    if terms.temperature:
        model = terms.model(stock.covariate, local_temperature=False)
        even = refit(model, starts, most_steps, next(parts))
        tested[f"without {IN_SPACE}"], fields = even.estimates, (*fields, terms.normal)
        tests[IN_SPACE] = variance_test(even.estimates, full.estimates)
    model = terms.model(stock.covariate, usual.at_tows)
    cells = with_basin(cells, model, terms.basin, usual, stock.covariate)
    mapped = refit(model, starts, most_steps, next(parts), kept_from_zero=fields)
    progress(0.95, "Mapping the slopes")
    habit, wide = usual.in_cells.mean(axis=0), mapped.widened()
    slopes, basin = stock_slopes(wide, terms, domain, cells, habit, stock.scale_error)
    statistic = (basin["slope"] / basin["se"]) ** 2
    tests[BASIN] = statistic, 1, float(stats.chi2.sf(statistic, 1))
    tables = {name: classified(table, tests[STOCK][2] < LEVEL) for name, table in slopes.items()}
    if terms.temperature:
        more, by_period = temperature_slopes(wide, terms, domain, cells)
        tables |= more
        tests |= {BY_PERIOD: by_period} if by_period else {}
    rows = [(name, *found, flags.SUPPORTED) for name, found in tests.items()]
    tables["tests"] = pd.DataFrame(rows, columns=["test", "statistic", "df", "p", "flag"])
    return Selection(terms, stock, mapped, tested, tables, basin)


def _names(model: DensityModel) -> dict[str, str]:
    """Key the variances of slopes by their covariate, since their names depend on their number."""
    return {
        f"log_sigma_{each.term.name}_{p.number}": f"{each.term.kind} {each.term.label} {p.number}"
        for p in model.predictors
        for each in p.coefficients
        if len(each.term.columns)
    }


def _starts_from(model: DensityModel, estimates: Estimates) -> dict[str, float]:
    """Give the estimates as starts. A variance near 0 is raised, or no search would leave it."""
    names = _names(model)
    return {
        names.get(label, label): max(value, _SMALLEST_START) if "log_sigma" in label else value
        for label, value in zip(estimates.labels, estimates.values.tolist(), strict=True)
    }


def refit(
    model: DensityModel,
    starts: Mapping[str, float],
    most_steps: int,
    progress: Progress,
    kept_from_zero: tuple[str, ...] = (),
) -> Refit:
    """Fit the model, with a penalty of -log σ on the fields of the covariates `kept_from_zero`.

    An estimate of σ = 0 would give slopes with no error at all. The penalty moves it about one
    standard error away, and hardly changes a σ that is clear of 0 (Chung et al., 2013).
    """
    built, names = model.build(), _names(model)
    parameters = {
        name: replace(one, start=starts.get(names.get(name, name), one.start))
        if np.ndim(one.start) == 0
        else one
        for name, one in built.parameters.items()
    }
    penalties = [
        -laplace.cells.parameter(f"log_sigma_{each.term.name}_{k}")
        for covariate in kept_from_zero
        for k, each in fields_on(model, covariate).items()
    ]
    built = replace(built, parameters=parameters, densities=[*built.densities, *penalties])
    structure = Structure(built, method_for(model))
    return Refit(model, structure, laplace.fit(structure, most_steps=most_steps, progress=progress))
