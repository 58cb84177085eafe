"""The size of the stock in each year, as a covariate that is itself an estimate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import Z_95, spans
from geofish.geo.regions import WHOLE
from geofish.laplace import Quantities
from geofish.spatial.domain import Domain
from geofish.survey.density.cells import Cells
from geofish.survey.habitat.slopes.model import Refit

LEAST_RELIABILITY, GOOD_RELIABILITY, STEADY_TREND = 0.3, 0.8, 0.8
TOTALS = ["biomass_kg", "lower_kg", "upper_kg"]


@dataclass(frozen=True)
class StockSize:
    """`reliability` is the share of the index's variance between years that is not its error.

    `scale_error` is the relative error that remains in any slope on the table's `log_stock_size`.
    """

    table: pd.DataFrame
    reliability: float
    scale_error: float

    @property
    def covariate(self) -> pd.Series:
        return self.table.set_index("year")["log_stock_size"]

    def scaled_to(self, index: pd.DataFrame) -> "StockSize":
        """Take the level of an index by year. One factor for all years changes no slope."""
        table = self.table
        factor = index["biomass_kg"][table["year"]].sum() / table["biomass_kg"].sum()
        return replace(self, table=table.assign(**(factor * table[TOTALS])))

    @property
    def warnings(self) -> list[str]:
        notes, trend = [], self.table["year"].corr(self.table["log_stock_size"])
        if self.reliability < GOOD_RELIABILITY:
            notes.append(
                f"Survey error makes up {1 - self.reliability:.0%} of the changes in the index. "
                "The slopes allow for that, but a longer series with larger changes would say more."
            )
        if abs(trend) > STEADY_TREND:
            notes.append(
                f"The stock {'rose' if trend > 0 else 'fell'} steadily (correlation {trend:.2f} "
                "with the year), so any steady shift, whatever its cause, looks like habitat "
                "selection."
            )
        weak = list(self.table["year"][self.table["flag"] != flags.SUPPORTED])
        if weak:
            notes.append(
                f"The stock size of {spans(weak)} rests on few tows or is largely extrapolated. "
                "It counts for less by its error."
            )
        return notes


def stock_size(fit: Refit, domain: Domain, cells: Cells) -> StockSize:
    model, posterior, totals, corrected = fit.model, fit.posterior, [], []
    for logs in posterior.rows([model.log_density(sites) for sites in cells.by_year]):
        total = logs.exp().summed(domain.areas[None])
        corrected.append(posterior.bias_corrected(total)[0])
        totals.append(total.chained(np.log(total.values), 1 / total.values[None]))
    covariance, biomass = posterior.covariance(Quantities.joined(totals)), np.array(corrected)
    if not (np.isfinite(covariance).all() and (biomass > 0).all()):
        raise InputError(
            "The model gives no usable index in some years. Look at the checks of the density fit, "
            "and leave out years with very few catches."
        )
    x, reliability, scale_error = shrunk(np.log(biomass), covariance)
    errors = np.sqrt(covariance.diagonal())
    codes = domain.reach.codes(domain.points, model.years, cells.beyond)
    flagged = domain.support(model.years, codes, None)
    table = pd.DataFrame(
        {
            "year": model.years,
            "biomass_kg": biomass,
            "se_log": errors,
            "lower_kg": biomass * np.exp(-Z_95 * errors),
            "upper_kg": biomass * np.exp(Z_95 * errors),
            "log_stock_size": x,
            "flag": flags.flags_of(flagged[flagged["region"] == WHOLE]),
        }
    )
    return StockSize(table, reliability, scale_error)


def shrunk(logs: Floats, covariance: Floats) -> tuple[Floats, float, float]:
    """Give the expected true values less their mean, the reliability, and the scale's error.

    Slopes on the raw index would be too flat by its reliability. This is regression calibration.
    """
    count = len(logs)
    centring = np.eye(count) - 1 / count
    x, errors = centring @ logs, centring @ covariance @ centring
    # Years are weighted by their precision, so one poor survey cannot hide the others' changes.
    true = x @ x / (count - 1)
    for _ in range(200):
        weights = 1 / (true + errors.diagonal()) ** 2
        excess = np.average(x**2 - errors.diagonal(), weights=weights) * count / (count - 1)
        true = (true + max(excess, 0.0)) / 2
    reliability = float(np.mean(true / (true + errors.diagonal() * count / (count - 1))))
    if not reliability >= LEAST_RELIABILITY:
        raise InputError(
            f"Survey error makes up {1 - reliability:.0%} of the changes in the index, so the "
            "stock has changed too little to show how each place follows it. Use more years."
        )
    gain = true * np.linalg.inv(true * np.eye(count) + errors)
    x = gain @ x
    return x, reliability, float(np.sqrt(x @ gain @ errors @ x) / (x @ x))
