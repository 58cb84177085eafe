"""The nonlinear functional response prey dynamics model (NLFPM) of Robertson et al. (2022)::

    ln n[year] ~ Normal(ln n[year - 1], σ²)      the prey index
    p = 1 - exp(-n)                              the chance of prey in a tow
    p^β / (χ^β + p^β)                            the chance of prey in a stomach

If the response is linear, the chance in a stomach is just p. Each sample is a Bernoulli trial.
A tow effect is normal, and adds to the logit of the chance in all the stomachs from one tow.
Where a region was fished with several gears, each but the latest sees n times a factor of its own.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import expit

from geofish.core.arrays import Floats, Integers
from geofish.core.text import Z_95
from geofish.laplace import BORDER, Cells, Model, Parameter, Posterior, Residuals, cells
from geofish.laplace.posterior import Row

Response = Literal["nonlinear", "linear", "none"]
RESPONSES: tuple[Response, ...] = get_args(Response)
TRAWL = ""
"""The predator of a trawl sample."""
NO_TOW = -1
"""The tow of a sample that has no tow effect."""
AUTHORS_FIRST_LOG = 10.0
SMALLEST_SD = 1e-3
CHANCES = np.arange(1, 100) / 100
"""The chances of prey in a tow at which the curves are tabulated."""
TOWS_TO_A_BLOCK = 50
"""Given the index, tow effects are independent. Any grouping factorises alike, and this quickly."""


def chance_in_tow(index: Floats) -> Floats:
    return -np.expm1(-index)


def chance_in_stomach(index: Floats, chi: float, beta: float) -> Floats:
    return expit(beta * (np.log(chance_in_tow(index)) - np.log(chi)))


def with_limits(index: Floats, se_log: Floats) -> dict[str, Floats]:
    with np.errstate(over="ignore"):
        lower, upper = index * np.exp(-Z_95 * se_log), index * np.exp(Z_95 * se_log)
    return {"index": index, "se": index * se_log, "lower": lower, "upper": upper}


def tow_totals(counts: pd.DataFrame, *keys: str) -> pd.DataFrame:
    return counts[counts["predator"] == TRAWL].groupby([*keys])[["n_present", "n_samples"]].sum()


def _other_gears(counts: pd.DataFrame) -> pd.Index:
    """List each region's gears but the latest, which sets the scale of its index."""
    tows = counts[counts["predator"] == TRAWL]
    if tows["gear"].nunique() < 2:
        return pd.Index([])
    uses = (
        tows.groupby(["region", "gear"])
        .agg(last=("year", "max"), size=("n_samples", "sum"))
        .reset_index()
    )
    uses = uses.sort_values(["region", "last", "size"], kind="stable")
    return uses[uses.duplicated("region", keep="last")].set_index(["region", "gear"]).index


class PreyModel:
    """The random effects are ln n by region and year, and then the effects of the tows.

    In the `authors` form they are n itself, and the first year has a prior. Stomachs with one
    number in the column `tow` of the `counts` share a tow effect.
    """

    def __init__(self, counts: pd.DataFrame, response: Response, authors: bool = False) -> None:
        self.response, self.authors = response, authors
        self.years = np.arange(counts["year"].min(), counts["year"].max() + 1)
        regions = sorted(set(counts["region"]))
        self.states = pd.MultiIndex.from_product([regions, self.years], names=["region", "year"])
        predators = sorted(set(counts["predator"]) - {TRAWL})
        self.predators = predators if response == "nonlinear" else []
        counts = counts.assign(gear=counts.get("gear", ""), tow=counts.get("tow", NO_TOW))
        self.counts = counts[counts["predator"] == TRAWL] if response == "none" else counts
        self.gears = _other_gears(self.counts)
        self.tow_years = self.counts[self.counts["tow"] != NO_TOW].groupby("tow")["year"].first()

        effects = cells.random_effects(np.arange(len(self.states)))
        self.log_n = cells.constant(np.log(effects)) if authors else effects
        self.tow_effects = cells.random_effects(len(self.states) + np.arange(len(self.tow_years)))
        self.log_chi = cells.parameter("log_chi", (len(self.predators),))
        self.log_beta = cells.parameter("log_beta", (len(self.predators),))

    def _of_samples(self, values: Cells, keys: pd.Index) -> Cells:
        """Give each sample the value of its key, or 0 if it has none."""
        if keys.empty:
            return cells.constant(np.zeros(len(self.counts)))
        places = keys.get_indexer(self.counts.set_index(keys.names).index)
        return np.hstack([values, np.zeros(1)])[places]

    def log_n_at_samples(self) -> Cells:
        return self._of_samples(self.log_n, self.states)

    def n_as_seen(self) -> Cells:
        log_gear = cells.parameter("log_gear", (len(self.gears),))
        return np.exp(self.log_n_at_samples() + self._of_samples(log_gear, self.gears))

    def _walk(self) -> Residuals:
        log_n = self.log_n.reshape(-1, len(self.years))
        before = np.full((len(log_n), 1), AUTHORS_FIRST_LOG)
        steps = np.diff(np.hstack([before, log_n]) if self.authors else log_n)
        return cells.normal(steps, np.exp(cells.parameter("log_sigma")))

    def _samples(self) -> Cells:
        """Give the nll of each row. The chances are logits, so that none rounds to 0 or 1."""
        counts, predators = self.counts, pd.Index(self.predators, name="predator")
        n = self.n_as_seen()
        log_p = np.log(-np.expm1(-n))
        log_chi = self._of_samples(self.log_chi, predators)
        beta = np.exp(self._of_samples(self.log_beta, predators))
        has_curve = counts["predator"].isin(predators).to_numpy()
        tow_effect = self._of_samples(self.tow_effects, self.tow_years.index)
        logit = np.where(has_curve, beta * (log_p - log_chi), log_p + n) + tow_effect
        present = counts["n_present"].to_numpy(float)
        absent = counts["n_samples"].to_numpy(float) - present
        return present * np.logaddexp(0.0, -logit) + absent * np.logaddexp(0.0, logit)

    def parameters(self) -> dict[str, Parameter]:
        # The authors' code fixes σ in the linear model, and whenever there are two predators.
        fixed = self.authors and (self.response == "linear" or len(self.predators) > 1)
        start, least = 0.0 if self.authors else -1.5, np.log(SMALLEST_SD)
        parameters = {"log_sigma": Parameter(start, least, groups=-1 if fixed else 0)}
        for name, keys, start, limit in (
            ("chi", self.predators, np.log(0.5), 7.0),
            ("beta", self.predators, 0.5, 4.0),
            ("gear", [f"{gear},{region}" for region, gear in self.gears], 0.0, 7.0),
        ):
            labels = [f"{name}[{key}]" for key in keys]
            starts = np.full(len(labels), start)
            parameters[f"log_{name}"] = Parameter(starts, -limit, limit, labels=labels)
        if len(self.tow_years):
            parameters["log_sigma_tow"] = Parameter(-0.5, least, 3.0)
        return parameters

    def stages(self) -> Integers:
        blocks = np.arange(len(self.tow_years)) // TOWS_TO_A_BLOCK
        return np.append(np.full(len(self.states), BORDER), blocks)

    def build(self) -> Model:
        densities: list[Cells | Residuals] = [self._walk(), self._samples()]
        if len(self.tow_years):
            sigma_tow = np.exp(cells.parameter("log_sigma_tow"))
            densities.append(cells.normal(self.tow_effects, sigma_tow))
        tows, stages = tow_totals(self.counts, "region"), self.stages()
        n = -np.log1p(-tows["n_present"] / tows["n_samples"]).to_numpy().repeat(len(self.years))
        start = np.pad(n if self.authors else np.log(n), (0, len(stages) - len(n)))
        n_samples = int(self.counts["n_samples"].sum())
        model = Model(self.parameters(), [], [], stages, n_samples, start)
        return replace(model, densities=densities, coefficients=["log_gear"])

    def index(self, posterior: Posterior) -> pd.DataFrame:
        log_n = posterior.cells(self.log_n)
        columns = with_limits(np.exp(log_n.values), posterior.standard_errors(log_n))
        return pd.DataFrame(columns, self.states)

    def curves(self, posterior: Posterior) -> pd.DataFrame:
        """Tabulate each predator's response, with intervals by the delta method on its logit."""
        if not self.predators:
            return pd.DataFrame()
        beta, log_chi = np.exp(self.log_beta[:, None]), self.log_chi[:, None]
        logits = posterior.cells(beta * (np.log(CHANCES) - log_chi))
        logit, margin = logits.values, Z_95 * posterior.standard_errors(logits)
        rows = pd.MultiIndex.from_product(
            [self.predators, CHANCES], names=["predator", "chance_in_tow"]
        )
        ends = {"lower": expit(logit - margin), "upper": expit(logit + margin)}
        return rows.to_frame(index=False).assign(chance_in_stomach=expit(logit), **ends)

    def parameter_rows(self, named: Mapping[str, Floats]) -> list[Row]:
        several = len(self.predators) > 1
        labels = {
            n: [f"{n}[{p}]" if several else n for p in self.predators] for n in ("chi", "beta")
        }
        labels |= {name: [name] for name in ("sigma", "sigma_tow") if f"log_{name}" in named}
        labels["gear"] = [f"gear[{gear},{region}]" for region, gear in self.gears]
        return [(labels[name], "estimated", np.exp(named[f"log_{name}"])) for name in labels]
