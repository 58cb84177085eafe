"""The density model's parameters under the names and scales that sdmTMB reports."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.laplace import Posterior
from geofish.laplace.posterior import Row
from geofish.spatial import matern
from geofish.survey.density.families import tweedie_power
from geofish.survey.density.model import DensityModel, Predictor


def parameter_table(model: DensityModel, posterior: Posterior) -> pd.DataFrame:
    table = posterior.tabulate(partial(_rows, model), model.integrated)
    if model.family.has_encounter and len(model.calendar.full):
        fixed = table["name"].isin(["intercept_1", *(f"year_{y}_1" for y in model.calendar.full)])
        table.loc[fixed, ["kind", "se", "note"]] = ["fixed", np.nan, "every tow caught something"]
    return table


def sigma_units(model: DensityModel) -> dict[str, float]:
    """Give what 1 on the model's scale is for each standard deviation as it is reported."""
    units: dict[str, float] = {}
    for predictor in model.predictors:
        units |= {f"sigma_{name}_{predictor.number}": model.unit for name in predictor.fields}
        for term in (each.term for each in predictor.coefficients):
            scale = model.designs.scale[term.columns[0]] if len(term.columns) else 1.0
            units[f"sigma_{term.name}_{predictor.number}"] = model.unit / scale
    return units


def _rows(model: DensityModel, parameters: Mapping[str, Floats]) -> list[Row]:
    rows: list[Row] = []
    for predictor in model.predictors:
        rows += _coefficient_rows(model, predictor, parameters)
        rows += _variance_rows(model, predictor, parameters)
    if model.settings.anisotropy:
        rows += anisotropy_rows(parameters["h"])
    return rows + dispersion_rows(model.family.distribution, parameters)


def _coefficient_rows(
    model: DensityModel, predictor: Predictor, parameters: Mapping[str, Floats]
) -> list[Row]:
    """Undo the centring and scaling of the covariates."""
    k, designs = predictor.number, model.designs
    years = [f"year_{year}_{k}" for year in model.years]
    if model.random_intercepts:
        years = [f"intercept_{k}"]
    if not predictor.fields:
        return [(years, "estimated", parameters[f"year_{k}"])]
    own, kind = designs.columns(k), "integrated" if model.settings.reml else "estimated"
    slopes = model.unit * parameters[f"slope_{k}"] / designs.scale[own]
    intercepts = model.unit * parameters[f"year_{k}"] - slopes @ designs.centre[own]
    lasting = designs.setting[own] != "time_varying"  # A walk's first value is in its own table.
    terms = (each.term for each in predictor.coefficients)
    renamed = {f"{term.label}[linear]": "smooth_linear" for term in terms if term.name == "smooth"}
    labels = [f"{renamed.get(label, label)}_{k}" for label in designs.labels[own[lasting]]]
    return [(years, kind, intercepts), (labels, kind, slopes[lasting])]


def _variance_rows(
    model: DensityModel, predictor: Predictor, parameters: Mapping[str, Floats]
) -> list[Row]:
    k, units, rows = predictor.number, sigma_units(model), list[Row]()
    ranges = {name: each.log_range for name, each in predictor.fields.items()}
    for name in dict.fromkeys(ranges.values()):
        suffix = name.removeprefix("log_range")
        rows.append(([f"log_kappa{suffix}"], "estimated", matern.log_kappa(parameters[name])))
        rows.append(([f"range_km{suffix}"], "derived", np.exp(parameters[name])))
    terms = [each.term for each in predictor.coefficients]
    ranges |= {term.name: ranges["omega"] for term in terms if term.kind == "zeta"}
    for name in (*predictor.fields, *(term.name for term in terms)):
        log_sigma = parameters[f"log_sigma_{name}_{k}"] + np.log(units[f"sigma_{name}_{k}"])
        if name in ranges:
            log_tau = matern.log_tau(parameters[ranges[name]], log_sigma)
            rows.append(([f"log_tau_{name}_{k}"], "estimated", log_tau))
        else:
            rows.append(([f"log_sigma_{name}_{k}"], "estimated", log_sigma))
        rows.append(([f"sigma_{name}_{k}"], "derived", np.exp(log_sigma)))
    for name in ("rho_year", "rho"):
        raw = parameters.get(f"{name}_raw_{k}")
        if raw is not None:
            rows.append(([f"{name}_raw_{k}"], "estimated", raw))
            rows.append(([f"{name}_{k}"], "derived", np.tanh(raw / 2)))
    return rows


def anisotropy_rows(h: Floats) -> list[Row]:
    xx, xy, yy = matern.anisotropy_matrix(h)
    # With determinant 1, the larger eigenvalue is the ratio of the two ranges.
    ratio = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    angle = np.degrees(np.arctan2(2 * xy, xx - yy) / 2) % 180
    names = ["H_xx", "H_xy", "H_yy", "anisotropy_ratio", "major_axis_degrees"]
    return [
        (["h1", "h2"], "estimated", h),
        (names, "derived", np.stack([xx, xy, yy, ratio, angle])),
    ]


def dispersion_rows(distribution: str, parameters: Mapping[str, Floats]) -> list[Row]:
    if distribution in ("poisson", "binomial"):
        return []
    phi = np.exp(parameters["log_phi"])
    rows: list[Row] = [(["log_phi"], "estimated", parameters["log_phi"])]
    if distribution == "gamma":
        return [*rows, (["gamma_shape", "gamma_cv"], "derived", np.stack([phi, phi**-0.5]))]
    if distribution == "gengamma":
        rows.append((["gengamma_Q"], "estimated", parameters["gengamma_Q"]))
    if distribution != "tweedie":
        names = {"negative-binomial": "size", "gengamma": "gengamma_sigma"}
        return [*rows, ([names.get(distribution, f"{distribution}_sd")], "derived", phi)]
    raw = parameters["power_raw"]
    return [
        *rows,
        (["power_raw"], "estimated", raw),
        (["tweedie_phi", "tweedie_power"], "derived", np.append(phi, tweedie_power(raw))),
    ]
