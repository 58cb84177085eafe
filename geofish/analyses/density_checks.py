"""geofish residuals, simulate, cross-validate and compare"""

from geofish.analyses import common
from geofish.analyses.declaration import Analysis, Option

_GROUP = "Density diagnostics"
FIT = Option(
    "input",
    "result",
    "Density result",
    "A result folder of the density analysis, or a saved fit.",
    required=True,
    likely=("density",),
)

ANALYSES = (
    Analysis(
        name="residuals",
        title="Quantile residuals",
        group=_GROUP,
        summary="Give randomised quantile residuals from one draw of the fields, with a QQ plot "
        "and maps.",
        input=FIT,
        options=(common.SEED,),
        outputs={"residuals.csv": "Each tow with its residual"},
        run=common.calling("residuals"),
    ),
    Analysis(
        name="simulate",
        title="Simulate from a fit",
        group=_GROUP,
        summary="Simulate catches at the fit's tows, and set them beside the real ones.",
        input=FIT,
        options=(
            Option("runs", "integer", "Runs", "How many surveys to simulate.", default=100),
            Option(
                "new_fields",
                "flag",
                "New fields",
                "Draw all random effects anew, in place of drawing them given the data.",
            ),
            common.SEED,
        ),
        outputs={
            "simulated.csv": "The tows and their covariates, with catches in run_1, run_2 and so on"
        },
        run=common.calling("simulate"),
    ),
    Analysis(
        name="cross-validate",
        title="Cross-validation",
        group=_GROUP,
        summary="Score a model by the log density of tows left out of its refits.",
        input=FIT,
        options=(
            Option(
                "by",
                "choice",
                "Leave out",
                "Blocks of the area, tows at random, or each of the last years with all that "
                "follow it.",
                default="blocks",
                choices=("blocks", "random", "future"),
            ),
            Option("folds", "integer", "Folds", "How many refits to make.", default=5),
            common.SEED,
            *common.BATCH,
        ),
        outputs={"folds.csv, tows.csv": "The log density of each fold and each tow"},
        run=common.calling("cross_validate"),
    ),
    Analysis(
        name="compare",
        title="Compare fits",
        group=_GROUP,
        summary="Tabulate density fits by AIC and BIC, and cross-validations by their score.",
        input=Option(
            "input",
            "folder",
            "Folder of results",
            "The folder that holds the result folders.",
            required=True,
        ),
        options=(),
        outputs={
            "models.csv, validation.csv": "Scores, with differences among converged fits to the "
            "same data"
        },
        run=common.calling("compare"),
    ),
)
