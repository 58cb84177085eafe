"""geofish retrospective, m-profile, self-test, jitter, landings-sensitivity and grouping-search"""

from dataclasses import replace

from geofish.analyses import common
from geofish.analyses.declaration import Analysis, Option
from geofish.analyses.stock import AGE_FIT, FIT, REFIT_CONFIG

_PEELS = Option(
    "peels", "integer", "Peels", "How many years to peel off, one at a time.", default=7
)
_RUNS = Option("runs", "integer", "Runs", "How many refits to make.", default=100)


def _diagnostic(
    name: str,
    title: str,
    summary: str,
    source: Option,
    options: tuple[Option, ...],
    outputs: dict[str, str],
) -> Analysis:
    run = common.calling(name.replace("-", "_"))
    return Analysis(
        name,
        title,
        "Assessment diagnostics",
        summary,
        source,
        (REFIT_CONFIG, *options, *common.BATCH),
        outputs,
        run,
    )


ANALYSES = (
    _diagnostic(
        "retrospective",
        "Retrospective peels",
        "Refit with the last years peeled off, and give Mohn's rho.",
        FIT,
        (_PEELS,),
        {
            "mohn.csv": "quantity, rho, n_peels",
            "peels.csv, models.csv": "The series and scores of each peel, named by its last year",
        },
    ),
    _diagnostic(
        "m-profile",
        "Profile of natural mortality",
        "Refit with amounts added to M at every age and year.",
        FIT,
        (
            Option(
                "added",
                "text",
                "Amounts added to M",
                "With commas between. In a command, join a negative first one with an equals sign.",
                default="-0.1,-0.05,0,0.05,0.1,0.15,0.2,0.25,0.3,0.35",
            ),
        ),
        {
            "profile.csv": "added_m, nll and the last year's stock and mean_f",
            "series.csv": "The series of each fit",
        },
    ),
    _diagnostic(
        "self-test",
        "Self-simulation",
        "Refit to observations simulated from the fit, to show any bias.",
        FIT,
        (_RUNS, common.SEED),
        {
            "differences.csv": "quantity, year, and the median, lower and upper relative "
            "difference",
            "series.csv, estimates.csv": "The series and parameters of each run",
        },
    ),
    _diagnostic(
        "jitter",
        "Jittered starts",
        "Refit from scattered start values, to look for a better optimum.",
        FIT,
        (
            _RUNS,
            Option(
                "spread",
                "number",
                "Spread",
                "The deviation of each start, as a share of its estimate on the fitted scale.",
                default=0.25,
            ),
            common.SEED,
        ),
        {
            "runs.csv": "run, nll, nll_difference and the last year's stock",
            "estimates.csv": "The parameters of each run",
        },
    ),
    _diagnostic(
        "landings-sensitivity",
        "Sensitivity to landings bounds",
        "Refit with narrower bounds on the landings.",
        AGE_FIT,
        (
            Option(
                "share",
                "number",
                "Share of the width",
                "How much of the width between the bounds the narrower fit keeps.",
                default=0.5,
            ),
            Option(
                "tightest",
                "number",
                "Tightest margin",
                "How far above the lower bound, as a share of it, the tightest fit puts the upper.",
                default=0.01,
            ),
            replace(_PEELS, default=0, help="Retrospective peels of each of the three fits."),
        ),
        {
            "models.csv, series.csv": "The scores and series of the given, narrower and tightest "
            "bounds",
            "mohn.csv": "With peels, Mohn's rho of each",
        },
    ),
    _diagnostic(
        "grouping-search",
        "Search over groupings",
        "Search stepwise for the ages that share a catchability or a variance.",
        AGE_FIT,
        (
            Option(
                "criterion",
                "choice",
                "Criterion",
                "What to choose by.",
                default="bic",
                choices=("bic", "aic"),
            ),
            Option(
                "periods",
                "text",
                "Periods to try",
                "Periods, such as 1990-1999,1991-2000, of which one may get its own composition "
                "variance.",
            ),
        ),
        {
            "steps.csv": "Every model tried, with its scores and whether it was chosen",
            "configuration.toml": "The final choice, ready for assess",
        },
    ),
)
