"""A table of models, as the report shows it."""

import pandas as pd

_HEADINGS = {
    "model": "Model",
    "nll": "nll",
    "n_parameters": "k",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "data_set": "Data set",
}


def comparison_table(models: pd.DataFrame) -> pd.DataFrame:
    hidden = ["n_observations", "aic_weight", "converged"]
    shown = models.drop(columns=hidden, errors="ignore")
    for name in shown.columns.intersection(["nll", "aic", "bic", "delta_aic", "delta_bic"]):
        shown[name] = shown[name].map("{:,.2f}".format, na_action="ignore")
    state = models["converged"].map({True: "", False: "NOT CONVERGED"})
    return shown.rename(columns=_HEADINGS).assign(**{"": state})
