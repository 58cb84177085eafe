"""geofish assess, delay-difference, reference-points, forecast and apportion"""

from dataclasses import replace

from geofish.analyses import common
from geofish.analyses.declaration import Analysis, Option

_GROUP = "Stock assessment"
CONFIG = Option(
    "config",
    "file",
    "Configuration",
    "A TOML file of ages, years, blocks, groupings and fixed values. Without one, defaults are "
    "used.",
)
FIT = Option(
    "input",
    "result",
    "Fitted stock",
    "The result folder of a stock's fit, or the folder of its data.",
    required=True,
    likely=("assess", "delay-difference"),
)
AGE_FIT = replace(
    FIT, help="The result folder of assess, or the folder of the stock's data.", likely=("assess",)
)
REFIT_CONFIG = replace(
    CONFIG, help="The TOML file, if the input is a folder of data.", advanced=True
)
AREA = (
    replace(
        common.STOCK,
        help="A NAFO stock code such as 3LNO, or your own polygons: where the result is drawn. By "
        "default, the configuration's.",
    ),
    common.REGIONS[1],
)
DRAWS = Option(
    "draws", "integer", "Draws", "How many random draws to make.", default=2000, advanced=True
)
_LIMIT = Option(
    "limit",
    "number",
    "Biomass limit",
    "A limit on SSB, or on a delay-difference model's biomass, in the unit of the results.",
)
_RECENT = Option(
    "recent",
    "integer",
    "Recent years",
    "How many last years give the selectivity, M, weights and maturity.",
    default=3,
    advanced=True,
)
_FITTING = (CONFIG, *AREA, _LIMIT, replace(common.MAX_STEPS, default=600))
_SHARED = {
    "status.csv": "The stock relative to the limit, or to its own mean, and p_below_limit",
    "landings.csv": "Estimated landings beside those reported and their bounds",
    "survey_residuals.csv, recruitment_deviations.csv": "For checking the fit",
    "effects.csv": "The curve of each covariate's effect, if there are any",
    "stock_fit.json": "The data, configuration and estimates, for later analyses",
}

ANALYSES = (
    Analysis(
        name="assess",
        title="Age-structured assessment",
        group=_GROUP,
        summary="Fit a state-space model to catch at age, landings and survey indices at age.",
        input=Option(
            "input",
            "folder",
            "Stock folder",
            "The folder of catch at age, landings, surveys, weights, maturity and M: tidy, wide or "
            "ICES files.",
            required=True,
        ),
        options=_FITTING,
        outputs={
            "series.csv": "year, ssb, ssb_log_se, recruitment, mean_f, then biomass, numbers, "
            "landings and mean_m, each with its error and 95% interval",
            "numbers_at_age.csv, f_at_age.csv, m_at_age.csv, catchability.csv, "
            "process_errors.csv": "Estimates with errors and intervals",
            "composition_residuals.csv": "Of the continuation-ratio logits",
            **_SHARED,
        },
        run=common.calling("assess"),
    ),
    Analysis(
        name="delay-difference",
        title="Delay-difference model",
        group=_GROUP,
        summary="Fit a state-space Deriso-Schnute model to biomass indices and landings.",
        input=Option(
            "input",
            "folder",
            "Stock folder",
            "The folder of indices.csv, landings.csv and weight_at_age.csv.",
            required=True,
        ),
        options=_FITTING,
        outputs={
            "series.csv": "year, biomass, numbers, recruitment, mean_f, landings and mean_m, each "
            "with its error and 95% interval",
            "growth.csv": "The Ford-Walford line",
            **_SHARED,
        },
        run=common.calling("delay_difference"),
    ),
    Analysis(
        name="reference-points",
        title="Per-recruit reference points",
        group=_GROUP,
        summary="Give yield and spawners per recruit, F0.1, Fmax and F at a percentage of unfished "
        "SPR.",
        input=AGE_FIT,
        options=(
            REFIT_CONFIG,
            Option(
                "spr",
                "text",
                "SPR percentages",
                "Percentages of unfished spawners per recruit, with commas between.",
                default="30,40",
            ),
            _RECENT,
            replace(DRAWS, default=500),
            common.SEED,
        ),
        outputs={
            "reference_points.csv": "point, f with its 95% interval, and the values per recruit "
            "there",
            "per_recruit.csv, schedule.csv": "The curves, and the values at age behind them",
        },
        run=common.calling("reference_points"),
    ),
    Analysis(
        name="forecast",
        title="Forecast",
        group=_GROUP,
        summary="Project the stock under a given F or catch, with the chance of being under a "
        "limit.",
        input=AGE_FIT,
        options=(
            REFIT_CONFIG,
            Option(
                "f",
                "text",
                "Mean F",
                "A mean F for each scenario, with commas between. With no F and no catch, 0 and "
                "last year's.",
            ),
            Option(
                "catch",
                "text",
                "Catch",
                "A yearly catch for each scenario, with commas between, in the unit of the "
                "landings.",
            ),
            Option(
                "years_ahead",
                "integer",
                "Years ahead",
                "How many years to fish. SSB is given for one more.",
                default=3,
            ),
            _LIMIT,
            *AREA,
            _RECENT,
            DRAWS,
            common.SEED,
        ),
        outputs={
            "forecast.csv": "scenario, year, medians and 95% ranges of ssb, recruitment, mean_f "
            "and catch, p_below_limit and p_catch_not_taken"
        },
        run=common.calling("forecast"),
    ),
    Analysis(
        name="apportion",
        title="Apportion biomass to divisions",
        group=_GROUP,
        summary="Share a stock's biomass among divisions as a survey's biomass is shared.",
        input=FIT,
        options=(
            Option(
                "survey",
                "result",
                "Survey result",
                "The result folder of density or stratified.",
                required=True,
                likely=("density", "stratified"),
            ),
            REFIT_CONFIG,
            Option(
                "quantity",
                "choice",
                "Quantity",
                "Total or spawning biomass.",
                default="biomass",
                choices=("biomass", "ssb"),
            ),
            Option(
                "average",
                "integer",
                "Years averaged",
                "Average the shares over this many years, ending with each.",
                default=1,
            ),
            DRAWS,
            common.SEED,
        ),
        outputs={
            "apportionment.csv": "region, year, share and apportioned, each with its 95% interval"
        },
        run=common.calling("apportion"),
    ),
)
