"""What the models without ages share: they are fitted to yearly catches and indices."""

from dataclasses import replace

import pandas as pd

from geofish.population.stocks.models.account import record_surveys
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Indices, Landings
from geofish.population.stocks.models.parameters import Scalar, Values
from geofish.population.stocks.models.protocol import Simulator, StockModel
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.landings import read_whole_catch
from geofish.population.stocks.reading.settings import Common
from geofish.population.stocks.reading.stock import Tables
from geofish.population.stocks.reading.surveys import read_total_indices


class AggregateModel(StockModel):
    """Its `__init__` sets `landings` and `surveyed`, and observes both."""

    landings: Landings
    indices: Indices

    @staticmethod
    def read(files: Folder) -> tuple[Common, Tables]:
        tables = {"landings": read_whole_catch(files), "surveys": read_total_indices(files)}
        return files.settings, tables

    def observe_indices(self, log_size: Values, rough_log_q: pd.Series, sd: Scalar) -> Values:
        """Fit each row of `surveyed` to the size that it meets, and give each survey's deviation.

        Each survey has a catchability, which starts from its `rough_log_q`, and an `sd` of its own.
        """
        part, (survey, names) = self.part, pd.factorize(self.surveyed["survey"], sort=True)
        log_q = part.coefficients("q", [Scalar(label("q", of=n), rough_log_q[n]) for n in names])
        sds = part.several(sd.name, [replace(sd, label=label(sd.kind, of=n)) for n in names])
        self.indices = Indices(part, self.surveyed, log_q[survey] + log_size, sds[survey])
        return sds

    def fit_tables(self, fit: Fitted) -> Tables:
        return {"survey_residuals": fit.residuals(self.indices.observed).drop(columns="age")}

    def record_use(self) -> None:
        record_surveys(self.stock, self.years, None, self.surveyed)
        self.landings.record_use(self.stock, self.has_catch)

    def simulator(self, fit: Fitted) -> Simulator:
        stock = self.pinned()
        landings, indices = self.landings.simulator(fit), self.indices.simulator(fit)
        return lambda rng: stock.with_tables(landings=landings(rng), surveys=indices(rng))
