"""Which of a stock's models contain which, so that each can start from those within it."""

from collections.abc import Mapping
from dataclasses import dataclass

import msgspec
import numpy as np
import scipy

from geofish.core.errors import InputError
from geofish.laplace.comparison import FLOOR_NLL
from geofish.population.stocks.comparison.likelihoods import basis
from geofish.population.stocks.fitting import Refit, assembled
from geofish.population.stocks.models.age.settings import Survey
from geofish.population.stocks.models.parameters import Scalar
from geofish.population.stocks.optima import GROUP_OF_AGES, Nested, split_variances
from geofish.population.stocks.reading.stock import Stock

_CAN_VANISH = ("m_sd", "q_step", "slope")
_SHOWN_BY_PARAMETERS = {"covariates", "fixed", "flat_from", "sd_breaks", "correlated"}
_NOT_FITTED = {"title", "divisions", "weight_unit", "number_unit", "mean_f_ages", "files", "model"}


@dataclass(frozen=True)
class Candidate:
    """A stock's model, with its parameters by name. One that cannot be built has none.

    Those with an equal `basis` have likelihoods that can be compared.
    """

    stock: Stock
    scalars: Mapping[str, Scalar]
    basis: object = None

    @classmethod
    def of(cls, stock: Stock) -> "Candidate":
        try:
            model = assembled(stock)
        except InputError:
            return cls(stock, {})  # Its fit will fail with this message, and be listed as failed.
        return cls(stock, model.part.builder.scalars, basis([model]))

    @property
    def n_parameters(self) -> int:
        return sum(not scalar.fixed for scalar in self.scalars.values())

    @property
    def walks(self) -> list[Scalar]:
        return [scalar for scalar in self.scalars.values() if scalar.kind == "m_sd"]

    @property
    def prior_constant(self) -> float:
        """Give what the prior of M adds to the nll even where M does not vary at all."""
        sd = self.stock.settings.mortality.prior_sd
        return -len(self.walks) * float(scipy.stats.norm.logpdf(0, scale=sd)) if sd else 0.0

    def contains(self, other: "Candidate") -> bool:
        """Tell whether some values of this model's parameters make it the other."""
        theirs = split_variances(other.scalars)
        return (
            self.n_parameters > other.n_parameters > 0
            and self.resembles(other)
            and set(other.stock.settings.covariates) <= set(self.stock.settings.covariates)
            and all(name in self.scalars or GROUP_OF_AGES.fullmatch(name) for name in other.scalars)
            and all(_can_match(scalar, theirs.get(name)) for name, scalar in self.scalars.items())
        )

    def resembles(self, other: "Candidate") -> bool:
        """Tell whether two models have the same data and differ only in their parameters."""
        ours, theirs = self.stock, other.stock
        return _structure(ours) == _structure(theirs) and all(
            ours.tables[name].equals(theirs.tables[name])
            for name in ours.tables.keys() & theirs.tables.keys()
        )

    def extends_by_age(self, other: "Candidate") -> bool:
        """M by year and age does not contain M by year, but that is the best place to start it."""
        by_year = self.stock.with_mortality(form="year").settings
        is_by_year = other.stock.settings == by_year != self.stock.settings
        return is_by_year and bool(self.walks) and self.resembles(other)

    def _least_cost_of_walks(self) -> float:
        if not self.walks:
            return 0.0
        sd = self.stock.settings.mortality.prior_sd
        at_floor = sum((np.exp(walk.lower) / sd) ** 2 / 2 for walk in self.walks) if sd else 0.0
        return self.prior_constant + FLOOR_NLL + at_floor

    def start_from(self, name: str, other: "Candidate", result: Refit) -> Nested:
        """Take the fit of a model that this one contains, with the nll that it must reach."""
        fitted = result["parameters"]
        values = split_variances(dict(zip(fitted["name"], fitted["estimate"], strict=True)))
        allowance = 0.0 if other.walks else self._least_cost_of_walks()
        return Nested(name, values, result["scores"]["nll"] + allowance)


def _can_match(ours: Scalar, theirs: Scalar | None) -> bool:
    if theirs is None:
        vanishes = not ours.fixed and ours.kind in _CAN_VANISH
        return vanishes or (ours.kind == "intercept" and ours.start == 0)
    if ours.fixed:
        return theirs.fixed and theirs.start == ours.start
    return not theirs.fixed or ours.lower <= theirs.start <= ours.upper


def _structure(stock: Stock) -> object:
    """Give the settings that make models differ in other ways than in their parameters."""

    def kept(value: object) -> object:
        if not isinstance(value, dict):
            return value
        ignored = _SHOWN_BY_PARAMETERS | _NOT_FITTED
        return {key: kept(part) for key, part in value.items() if key not in ignored}

    settings = stock.with_mortality(form="constant").settings
    if hasattr(settings, "surveys"):
        named = {
            name: settings.surveys.get(name, Survey()) for name in stock.tables["surveys"]["survey"]
        }
        settings = msgspec.structs.replace(settings, surveys=named)
    return kept(msgspec.to_builtins(settings))
