"""The nonlinear functional response prey dynamics model (NLFPM) of Robertson et al. (2022).

The prey index n follows a random walk on the log scale. A tow has prey with probability
``p = 1 - exp(-n)``, and a stomach with ``p^β / (χ^β + p^β)``, or just p if the response is linear.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from geofish import laplace
from geofish.errors import InputError
from geofish.inputs.prey import TRAWL
from geofish.laplace import Estimates, Model, Parameter, Posterior, Term, series
from geofish.laplace.model import selecting
from geofish.laplace.posterior import Row
from geofish.vocabulary import Z_95, listed, where_and_when

RESPONSES = ("nonlinear", "linear", "none")
AUTHORS_FIRST_LOG = 10.0
SATURATED = 0.8


@dataclass(frozen=True)
class PreyFit:
    estimates: Estimates
    index: pd.DataFrame
    parameters: pd.DataFrame


class PreyModel:
    """In the `authors` form the random effects are n, not ln n, and the first year has a prior."""

    def __init__(self, counts: pd.DataFrame, response: str, authors: bool) -> None:
        if response not in RESPONSES:
            raise InputError(
                f'--response cannot be "{response}". Use {listed(RESPONSES, last=" or ")}.'
            )
        self.response, self.authors = response, authors
        years = range(counts["year"].min(), counts["year"].max() + 1)
        self.states = pd.MultiIndex.from_product(
            [sorted(set(counts["region"])), years], names=["region", "year"]
        )
        self.counts = counts[counts["predator"] == TRAWL] if response == "none" else counts
        self.predators = (
            sorted(set(self.counts["predator"]) - {TRAWL}) if response == "nonlinear" else []
        )

    def build(self) -> Model:
        counts, size = self.counts, len(self.states)
        state = self.states.get_indexer(pd.MultiIndex.from_frame(counts[["region", "year"]]))
        step = self.states.codes[1].astype(int)
        # Their code fixes σ in the linear model, and whenever there are two predators.
        fixed = self.authors and (self.response == "linear" or len(self.predators) > 1)
        parameters = {
            "log_sigma": Parameter(
                0.0 if self.authors else -1.5, np.log(1e-3), groups=-1 if fixed else 0
            ),
            "log_chi": Parameter(
                np.full(len(self.predators), np.log(0.5)),
                -7.0,
                7.0,
                labels=[f"chi[{p}]" for p in self.predators],
            ),
            "log_beta": Parameter(
                np.full(len(self.predators), 0.5),
                -4.0,
                4.0,
                labels=[f"beta[{p}]" for p in self.predators],
            ),
        }
        data = {name: counts[name].to_numpy(float) for name in ("n_samples", "n_present")}
        data["curve"] = pd.Index(self.predators).get_indexer(counts["predator"])
        samples = Term(
            _in_logs(_samples_nll, self.authors),
            selecting(state, size),
            1,
            data,
            {},
            ("log_chi", "log_beta"),
            _curves,
        )
        pairs = np.column_stack([np.arange(size), np.arange(size) - (step > 0)])
        flags = {"first": step == 0, "counts": (step > 0) | self.authors}
        walk = Term(
            _in_logs(_walk_nll, self.authors),
            selecting(pairs, size),
            2,
            flags,
            {},
            ("log_sigma",),
            _steps,
        )
        tows = (
            counts[counts["predator"] == TRAWL].groupby("region")[["n_present", "n_samples"]].sum()
        )
        level = -np.log1p(-tows["n_present"] / tows["n_samples"]).to_numpy()[self.states.codes[0]]
        return Model(
            parameters,
            [samples, walk],
            [],
            step,
            int(counts["n_samples"].sum()),
            level if self.authors else np.log(level),
        )

    def estimate(self, model: Model, estimates: Estimates) -> tuple[Posterior, pd.DataFrame]:
        posterior = Posterior(model, estimates)
        states = posterior.combinations(selecting(np.arange(len(self.states)), len(self.states)))
        error = posterior.standard_errors(states)
        index, se_log = (
            (states.values, error / states.values)
            if self.authors
            else (np.exp(states.values), error)
        )
        columns = {
            "index": index,
            "se": index * se_log,
            "lower": index * np.exp(-Z_95 * se_log),
            "upper": index * np.exp(Z_95 * se_log),
        }
        table = pd.DataFrame(columns, self.states)
        table["n_samples"] = (
            self.counts.groupby(["region", "year"])["n_samples"]
            .sum()
            .reindex(self.states, fill_value=0)
            .astype(int)
        )
        return posterior, table.reset_index()[["year", *columns, "region", "n_samples"]]

    def rows(self, named: Mapping[str, Any]) -> list[Row]:
        several = len(self.predators) > 1
        curves = [
            (
                [f"{name}[{p}]" if several else name for p in self.predators],
                "estimated",
                jnp.exp(named[f"log_{name}"]),
            )
            for name in ("chi", "beta")
        ]
        return [*curves, (["sigma"], "estimated", jnp.exp(named["log_sigma"]))]


@functools.cache
def _in_logs(function: Callable[..., Any], natural: bool) -> Callable[..., Any]:
    return (lambda z, row: function(jnp.log(z), row)) if natural else function


def _samples_nll(log_n: Any, row: dict[str, Any]) -> Any:
    n = jnp.exp(log_n[0])
    log_p = jnp.log(-jnp.expm1(-n))
    logit = row["beta"] * (log_p - row["log_chi"])
    present = jnp.where(row["curve"] < 0, -log_p, jax.nn.softplus(-logit))
    absent = jnp.where(row["curve"] < 0, n, jax.nn.softplus(logit))
    return row["n_present"] * present + (row["n_samples"] - row["n_present"]) * absent


def _curves(data: dict[str, Any], log_chi: Any, log_beta: Any) -> dict[str, Any]:
    log_chi, log_beta = (jnp.append(values, 0.0)[data["curve"]] for values in (log_chi, log_beta))
    return data | {"log_chi": log_chi, "beta": jnp.exp(log_beta)}


def _walk_nll(log_n: Any, row: dict[str, Any]) -> Any:
    before = jnp.where(row["first"], AUTHORS_FIRST_LOG, log_n[1])
    return row["counts"] * series.normal_nll(log_n[0] - before, row["sigma"])


def _steps(data: dict[str, Any], log_sigma: Any) -> dict[str, Any]:
    return data | {"sigma": jnp.full(len(data["first"]), jnp.exp(log_sigma))}


def fit_prey(counts: pd.DataFrame, response: str, authors: bool, most_steps: int) -> PreyFit:
    prey = PreyModel(counts, response, authors)
    model = prey.build()
    estimates = laplace.fit(model, most_steps=most_steps)
    posterior, index = prey.estimate(model, estimates)
    return PreyFit(estimates, index, posterior.tabulate(prey.rows))


def cautions(counts: pd.DataFrame, index: pd.DataFrame) -> list[str]:
    tows = (
        counts[counts["predator"] == TRAWL]
        .groupby(["region", "year"], as_index=False)[["n_present", "n_samples"]]
        .sum()
    )
    findings = {
        f"Over {SATURATED:.0%} of tows caught prey, so presence says little about abundance": tows[
            tows["n_present"] > SATURATED * tows["n_samples"]
        ],
        "No samples, so the index is interpolated": index[index["n_samples"] == 0],
    }
    return [
        f"{finding}: {where_and_when(rows)}." for finding, rows in findings.items() if len(rows)
    ]
