"""The cohort model of Zhang, Rideout and Cadigan (2020) and Robertson, Regular and Cadigan (2022).

With j the age less the youngest age, t = year - j, and f the time of the survey s::

    ln index = mean[s, age] + γ[s, t] - (δ[t] + … + δ[t+j-1]) - f δ[year] + τ[s, year] + ε

γ is cohort strength and δ the deviation of mortality, both stationary AR(1); τ is a year effect.
A survey that changes its gear or unit has new means.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core.arrays import Integers, Labels
from geofish.core.errors import InputError
from geofish.laplace.model import selecting

Grouping = Literal["shared", "division", "division-correlated", "survey", "survey-correlated"]
MortalityGrouping = Literal["none", Grouping]
YearEffectSd = Literal["season", "survey"]
ModelChoice = Literal[
    "M1", "M2", "M3", "M4", "M5", "M6", "M7", "M8", "M9", "M10", "M11", "M12", "M13", "all"
]


@dataclass(frozen=True)
class Form:
    cohorts: Grouping
    mortality: MortalityGrouping
    year_effects: bool
    year_effect_sd: YearEffectSd = "season"


PRESETS = {"M1": Form("shared", "none", False)} | {
    f"M{2 + 2 * place + years}": Form("survey-correlated", mortality, bool(years))
    for place, mortality in enumerate(get_args(MortalityGrouping))
    for years in (0, 1)
}


def chosen_forms(
    model: ModelChoice,
    cohorts: Grouping | None,
    mortality: MortalityGrouping | None,
    year_effects: str | bool | None,
    year_effect_sd: YearEffectSd = "season",
) -> dict[str, Form]:
    """Give the published forms that were asked for, with any part that is given changed."""
    is_changed = any(part is not None for part in (cohorts, mortality, year_effects))
    forms = {}
    for name in PRESETS if model == "all" else [model]:
        preset = PRESETS[name]
        has_years = preset.year_effects if year_effects is None else year_effects in ("yes", True)
        sd = year_effect_sd if has_years else "season"
        form = Form(cohorts or preset.cohorts, mortality or preset.mortality, has_years, sd)
        forms[f"{name} (changed)" if is_changed or sd != "season" else name] = form
    if all(form.year_effect_sd != year_effect_sd for form in forms.values()):
        raise InputError(
            "--year-effect-sd takes season or survey, and needs a model that has year effects."
        )
    return forms


@dataclass(frozen=True)
class Effect:
    """γ or δ: a table of random effects by time and group, and each observation's group."""

    name: str
    groups: list[str]
    correlated: bool
    indices: Integers
    group: Integers
    years: Integers
    """The year of each time, which for a cohort is that of its birth."""

    @property
    def labels(self) -> Labels:
        return np.array(self.groups)[self.group]


class CohortModel:
    """ln index = `mean_design` @ means + `design` @ random effects, which are γ, δ, ε and τ."""

    def __init__(self, frame: pd.DataFrame, form: Form) -> None:
        self.frame, self.form = frame, form
        self.youngest = int(frame["age"].min())
        first = (frame["year"] - frame["age"]).min() + self.youngest
        self.times = np.arange(first, frame["year"].max() + 1)
        self.surveys, self.survey = np.unique(frame["survey"], return_inverse=True)
        self._n_in_series = 0
        self.effects = [self._effect("cohort", form.cohorts, self.times - self.youngest)]
        if form.mortality != "none":
            self.effects.append(self._effect("mortality", form.mortality, self.times))
        self.log_index = np.log(frame["index"].to_numpy(float))
        by_age = frame.groupby(["survey", "gear", "age"])
        several = frame.groupby("survey")["gear"].nunique() > 1
        self.mean_labels = [
            f"mean[{survey},{gear},{age}]" if several[survey] and gear else f"mean[{survey},{age}]"
            for survey, gear, age in by_age.size().index
        ]
        self.mean_design = selecting(by_age.ngroup().to_numpy(), by_age.ngroups).toarray()
        self.series_design = self._series_design()
        self._add_errors()

    def _add_errors(self) -> None:
        """Give each index its ε and τ. `error_owner` says which standard deviation each has."""
        frame = self.frame
        every = frame[["survey", "year", "season"]].drop_duplicates()
        self.survey_years = every if self.form.year_effects else every.iloc[:0]
        survey_year = frame.groupby(["survey", "year"], sort=False).ngroup().to_numpy()
        self.year_design = selecting(survey_year, len(every))[:, : len(self.survey_years)]
        by = self.survey_years[self.form.year_effect_sd].to_numpy(str)
        self.year_groups, group = np.unique(by, return_inverse=True)
        self.error_owner = np.append(self.survey, len(self.surveys) + group)
        errors = sparse.hstack([sparse.eye_array(len(frame)), self.year_design], format="csc")
        self.error_designs = [errors[:, self.error_owner == n] for n in np.unique(self.error_owner)]
        self.design = sparse.hstack([self.series_design, errors], format="csr")
        self.year_effects = self._n_in_series + len(frame) + np.arange(len(self.survey_years))

    def _effect(self, name: str, grouping: Grouping, years: Integers) -> Effect:
        by = self.frame["region" if "division" in grouping else "survey"]
        groups, group = np.unique(np.where(grouping == "shared", "all", by), return_inverse=True)
        indices = self._n_in_series + np.arange(len(years) * len(groups))
        self._n_in_series += len(indices)
        correlated = "correlated" in grouping and len(groups) > 1
        return Effect(
            name, groups.tolist(), correlated, indices.reshape(len(years), -1), group, years
        )

    @property
    def signature(self) -> str:
        """Equal for forms that are one model of these data, as M4 and M6 are of one division."""
        effects = [(e.name, pd.factorize(e.group)[0].tolist(), e.correlated) for e in self.effects]
        return str((effects, len(self.year_groups)))

    def _series_design(self) -> sparse.csr_array:
        """Map γ and δ to each log index's departure from its mean."""
        frame, size = self.frame, self._n_in_series
        now, j = frame["year"].to_numpy() - self.times[0], frame["age"].to_numpy() - self.youngest

        def at(effect: Effect, time: Integers) -> sparse.csr_array:
            return selecting(effect.indices[np.maximum(time, 0), effect.group], size)

        cohort, *mortality = self.effects
        matrix = at(cohort, now - j)
        for effect in mortality:
            for back in range(1, j.max() + 1):
                matrix -= sparse.diags_array(1.0 * (back <= j)) @ at(effect, now - back)
            matrix -= sparse.diags_array(frame["survey_time"].to_numpy()) @ at(effect, now)
        return sparse.csr_array(matrix)

    def averaging(self, effect: Effect) -> pd.DataFrame:
        """Give the weights that average each region's series, as groups by regions."""
        used = pd.crosstab(effect.labels, self.frame["region"].to_numpy()) > 0
        return used / used.sum()


def contains(outer: CohortModel, inner: CohortModel) -> bool:
    effects = {effect.name: effect for effect in outer.effects}
    return (
        outer.signature != inner.signature
        and len(outer.year_groups) >= len(inner.year_groups)
        and all(e.name in effects and _can_equal(effects[e.name], e) for e in inner.effects)
    )


def _can_equal(outer: Effect, inner: Effect) -> bool:
    """Series can act as one only if they may be correlated."""
    splits = len(set(zip(outer.group, inner.group, strict=True))) == len(outer.groups)
    same = len(outer.groups) == len(inner.groups) and not inner.correlated
    return splits and (outer.correlated or same)
