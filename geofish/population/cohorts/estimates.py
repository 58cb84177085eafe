"""The estimates of a fitted cohort model, each flagged by the indices behind it."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from geofish.core import flags
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, where_and_when
from geofish.laplace import Check, Checks, Estimates
from geofish.laplace.model import selecting
from geofish.population.cohorts.components import FLOOR
from geofish.population.cohorts.likelihood import Likelihood
from geofish.population.cohorts.model import Effect
from geofish.population.cohorts.uncertainty import Uncertainty

FEWEST_YEARS_IN_COMMON = 5


class CohortFit:
    """The tables of one model."""

    def __init__(self, name: str, at: Likelihood, estimates: Estimates) -> None:
        self.name, self.model, self.estimates = name, at.model, estimates
        self._at, self._uncertainty = at, Uncertainty(at)
        self._select = partial(selecting, size=at.model.design.shape[1])
        self.covariances = {
            effect.name: pd.DataFrame(series.across, effect.groups, effect.groups)
            for effect, series in zip(at.model.effects, at.series, strict=True)
        }
        self.parameters = self._parameters()
        self.correlations = self._correlations()
        self.residuals, self.effects = self._residuals(), self._effects()
        self.regional = {effect.name: self._regional(effect) for effect in at.model.effects}

    def checks(self) -> Checks:
        return Checks([*self.estimates.checks, self._singularity_check()])

    def _parameters(self) -> pd.DataFrame:
        estimates, spread = self.estimates, self.estimates.covariance
        undetermined = spread.undetermined.any(axis=1)
        return pd.DataFrame(
            {
                "name": estimates.labels,
                "kind": "estimated",
                "estimate": estimates.values,
                "se": np.where(undetermined, np.nan, np.sqrt(spread.matrix.diagonal().clip(0))),
                "note": np.where(undetermined, "on a boundary or not determined", ""),
            }
        )

    def _correlations(self) -> pd.DataFrame:
        """A pair with too few years in common is not tested."""
        rows, named = [], self.parameters.set_index("name")
        for number, effect in enumerate(self.model.effects):
            if not effect.correlated:
                continue
            years = self._indices(effect.name, effect.labels).groupby("group")["year"].agg(set)
            tests = zip(
                combinations(effect.groups, 2), self._uncertainty.p_values(number), strict=True
            )
            for (a, b), p_value in tests:
                found, common = named.loc[f"cor_{effect.name}[{a},{b}]"], len(years[a] & years[b])
                known = common >= FEWEST_YEARS_IN_COMMON
                shown = (p_value, flags.SUPPORTED) if known else (np.nan, flags.EXTRAPOLATED)
                rows.append((effect.name, a, b, found["estimate"], found["se"], common, *shown))
        columns = ["effect", "group", "other_group", "correlation", "se", "n_years", "p_value"]
        return pd.DataFrame(rows, columns=[*columns, "flag"])

    def _residuals(self) -> pd.DataFrame:
        model, at = self.model, self._at
        variance = at.errors.variances[model.survey]
        residual = variance * at.scores[model.series_design.shape[1] :][: len(variance)]
        return model.frame.assign(
            fitted=np.exp(model.log_index - residual),
            residual=residual,
            standardised=residual / np.sqrt(variance),
        )

    def _indices(self, effect: str, groups: ArrayLike) -> pd.DataFrame:
        """A cohort rests on its indices at any age, and other effects on that year's survey."""
        frame = self.model.frame
        years = frame["year"] - frame["age"] if effect == "cohort" else frame["year"]
        return pd.DataFrame({"group": groups, "year": years, "flag": flags.flags_of(frame)})

    def _effects(self) -> pd.DataFrame:
        model, select = self.model, self._select
        tables = []
        for e in model.effects:
            rows = _each_year("group", e.groups, e)
            tables.append(
                self._table(e.name, rows, select(e.indices.T), self._indices(e.name, e.labels))
            )
        if model.form.year_effects:
            rows = model.survey_years[["survey", "year"]].rename(columns={"survey": "group"})
            indices = self._indices("year", model.frame["survey"])
            tables.append(self._table("year", rows, select(model.year_effects), indices))
        table = pd.concat(tables, ignore_index=True)
        table.insert(0, "effect", table.pop("effect"))
        table.insert(table.columns.get_loc("n_indices"), "model", self.name)
        return table

    def _regional(self, effect: Effect) -> pd.DataFrame:
        weights, regions = self.model.averaging(effect), self.model.frame["region"]
        averages = sparse.kron(weights.T.to_numpy(), sparse.eye_array(len(effect.years)))
        matrix = sparse.csr_array(averages @ self._select(effect.indices.T))
        members = pd.DataFrame({"group": effect.labels, "region": regions}).drop_duplicates()
        indices = self._indices(effect.name, effect.labels).merge(members)
        return self._table(
            effect.name, _each_year("region", weights.columns, effect), matrix, indices
        )

    def _table(
        self, effect: str, rows: pd.DataFrame, matrix: sparse.csr_array, indices: pd.DataFrame
    ) -> pd.DataFrame:
        """Give each row's estimate, the number of indices behind it, and their worst flag."""
        keys, table = list(rows), rows.reset_index(drop=True).assign(effect=effect)
        table = table.join(self._uncertainty.predict(matrix))
        behind = indices.groupby(keys)["flag"].agg(n_indices="size", flag=flags.worst_of)
        table = table.join(behind, on=keys).fillna({"n_indices": 0, "flag": flags.NO_TOWS})
        return table.astype({"n_indices": int})

    def residual_sd(self) -> pd.DataFrame:
        sds = {"sd": ("residual", "std"), "sd_standardised": ("standardised", "std")}
        by_age = self.residuals.groupby(["survey", "age"], as_index=False)
        return by_age.agg(n_indices=("residual", "size"), **sds)

    def _singularity_check(self) -> Check:
        least = {name: np.linalg.eigvalsh(matrix)[0] for name, matrix in self.covariances.items()}
        of_years = self._at.errors.variances[len(self.model.surveys) :]
        least["year effect"] = of_years.min(initial=1.0)
        singular = [name for name, value in least.items() if value < 4 * FLOOR**2]
        if singular:
            finding = (
                "A standard deviation is 0, or series are perfectly correlated, among the "
                f"{listed(singular)} terms. Their standard errors are not reliable."
            )
            remedy = "Try a model with fewer separate series, which may fit as well."
            return Check("Covariances", "warning", finding, remedy, technical=True)
        finding = "No standard deviation is 0, and no correlation is at its limit."
        return Check("Covariances", "passed", finding)

    def warnings(self) -> list[str]:
        notes = list(self.checks().warnings())
        unseen = self.regional["cohort"].query("n_indices == 0")
        if len(unseen):
            notes.append(
                f"No index has the cohorts born in {where_and_when(unseen)}. Their strength is "
                "predicted from other years and places, and flagged no_tows. Do not rely on it."
            )
        for name, covariance in self.covariances.items():
            flat = list(covariance.index[covariance.to_numpy().diagonal() < 4 * FLOOR**2])
            if flat:
                notes.append(
                    f"The indices show no change in the {name} series of {listed(flat)}. There "
                    "may be some that survey error hides."
                )
        for effect, rows in self.correlations.query("flag != ''").groupby("effect"):
            pairs = (rows["group"] + " with " + rows["other_group"]).tolist()
            notes.append(
                Message(
                    f"The {effect} series of {listed(pairs, most=3, last='; ')} have under "
                    f"{FEWEST_YEARS_IN_COMMON} years in common, so their correlation, and any "
                    "cluster that rests on it, is not known.",
                    Rank.GRAVE,
                )
            )
        return notes


def _each_year(key: str, names: Sequence[str], effect: Effect) -> pd.DataFrame:
    return pd.MultiIndex.from_product([names, effect.years], names=[key, "year"]).to_frame(False)
