"""geofish two-stocks, ladder and recovery"""

from dataclasses import replace

from geofish.analyses import common
from geofish.analyses.declaration import Analysis, Option
from geofish.analyses.stock import AREA, DRAWS, FIT, REFIT_CONFIG

_GROUP = "Ecosystem models"
_FILE = Option(
    "input",
    "file",
    "Ecosystem file",
    "A TOML file that names the stocks, their candidate covariates and their links.",
    required=True,
)
_OPTIONS = (
    Option(
        "data",
        "folder",
        "Folder of the stocks",
        "Where the stocks' folders are. By default, beside the ecosystem file.",
    ),
    *common.BATCH,
)

ANALYSES = (
    Analysis(
        name="two-stocks",
        title="Linked stocks",
        group=_GROUP,
        summary="Fit stocks in one likelihood, with one's SSB or recruitment acting on another's "
        "recruitment or M.",
        input=_FILE,
        options=_OPTIONS,
        outputs={
            "STOCK/": "The tables of assess or delay-difference, for each stock",
            "effects.csv": "The curve of each link and covariate",
        },
        run=common.calling("two_stocks"),
    ),
    Analysis(
        name="ladder",
        title="Ladder of models",
        group=_GROUP,
        summary="Compare models of rising complexity: varying M, then covariates, then links "
        "between stocks.",
        input=_FILE,
        options=_OPTIONS,
        outputs={
            "single_stocks.csv, covariates.csv, links.csv": "nll, n_parameters, aic and bic on "
            "each rung. Differences are within a stock and data_set",
            "effects.csv, estimates.csv": "The curve of each effect, and the parameters of each "
            "model",
            "STOCK/": "The tables of each stock's best model",
        },
        run=common.calling("ladder"),
    ),
    Analysis(
        name="recovery",
        title="Recovery under other histories",
        group=_GROUP,
        summary="Replay a stock from one year on, under low, average and high histories of a "
        "covariate.",
        input=replace(
            FIT,
            help="The result folder of a fit with a covariate or of a ladder, or the folder of a "
            "stock's data.",
            likely=(*FIT.likely, "ladder", "two-stocks"),
        ),
        options=(
            Option(
                "from_year",
                "integer",
                "First year",
                "The year in which the histories part from the real one.",
                required=True,
            ),
            REFIT_CONFIG,
            Option("stock", "text", "Stock", "Which stock, if the result has several."),
            Option("covariate", "text", "Covariate", "Which covariate, if the fit has several."),
            *AREA,
            Option(
                "step_sd",
                "number",
                "Yearly step",
                "The deviation of each step of the standardised covariate's random walk.",
                default=0.2,
                advanced=True,
            ),
            replace(DRAWS, default=1000),
            common.SEED,
        ),
        outputs={
            "recovery.csv": "history, year, the fitted SSB or biomass, and its simulated quantiles "
            "q10, q20, q50, q80 and q90"
        },
        run=common.calling("recovery"),
    ),
)
