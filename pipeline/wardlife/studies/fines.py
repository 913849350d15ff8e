"""Table 2 and Figure 2 of Finès (2006): one place's rates and age structure, at many sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import to_labels, withheld
from wardlife.core.tables import FLAGS, KEY, Table, TableSpec
from wardlife.estimation.models.fines import COLUMNS, FORMS, run_trial
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import stream_keys
from wardlife.studies.own_counts import OwnCounts
from wardlife.studies.pictures import COLOURS, GREY, Picture
from wardlife_kernels.arrays import Floats

SIZES = np.logspace(3, 6.5, 29)
"""The numbers of people in Figure 2: a thousand to three million."""

_FORM_WORDS = {"fines": "model as printed", "fines-offset": "model on the nation's curve"}
_WHICH = {**KEY, "model": "`fines` is the model as printed. `fines-offset` borrows the nation's curve."}
_TRIAL = {
    **_WHICH,
    "factor": "f: the place's deaths and people are divided by this.",
    "size": "N: the people of this sex that it then has, in an average year of the window.",
    **COLUMNS,
    **FLAGS,
}
TABLE_2 = TableSpec(
    "table_2", "The process at each factor. A row whose figures are implausible is blank.", _TRIAL
)
FIGURE_2 = TableSpec("figure_2", "The same, at the sizes of the picture.", _TRIAL)
THRESHOLDS = TableSpec(
    "thresholds",
    "The sizes at which the model pays: where its mean square error is below both the direct variance and that "
    "of the same replicates with no model. Null where it never does.",
    {
        **_WHICH,
        "pays_below": "The size under which it starts to pay, or the largest tried.",
        "pays_above": "The size under which it stops, or the smallest tried that has plausible figures.",
        "best_saving": "The greatest share of the mean square error that it saves.",
        "verdict": "The same in words.",
    },
)


@dataclass(frozen=True)
class Place:
    level: str
    code: str
    name: str
    deaths: Floats
    """Sex × band, as is `person_years`."""
    person_years: Floats


@dataclass(frozen=True)
class FinesStudy:
    title: str
    table_2: Table
    figure_2: Table
    thresholds: Table

    @property
    def picture(self) -> Picture:
        sexes = self.figure_2.frame["sex"].nunique()
        return Picture(self.title, partial(_draw, self.figure_2.frame), (max(4.5 * sexes, 7), 7))


def study_fines(own: OwnCounts, place: Place, factors: Sequence[float], replicates: int) -> FinesStudy:
    people = place.person_years.sum(axis=1, keepdims=True) / len(own.window.years)
    table = _trials(own, place, people, np.tile(factors, (len(people), 1)), replicates)
    figure = _trials(own, place, people, people / SIZES, replicates).assign(size=lambda f: f["size"].round())
    verdicts = [
        rows.iloc[0][list(_WHICH)].to_dict() | threshold(rows, replicates)
        for _, rows in figure.groupby(["model", "sex"], sort=False)
    ]
    title = f"Error of life expectancy by size, for places like {place.name}, {own.window}"
    return FinesStudy(title, TABLE_2.of(table), FIGURE_2.of(figure), THRESHOLDS.of(pd.DataFrame(verdicts)))


def find_place(own: OwnCounts, code: str | None, level: Literal["area", "parent"] | None) -> Place:
    """With no code, the largest parent, or the largest area where the one parent is the nation itself."""
    given, geography = own.given, own.given.geography
    if level is None and code is None:
        level = "parent" if len(geography.parents) > 1 else "area"
    elif level is None:
        level = "area" if code in geography.areas.codes or code not in geography.parents.codes else "parent"
    places = geography[level]
    codes, names = places.codes, places.names
    deaths, people = places.sum(given.deaths), places.sum(given.person_years)
    if code is not None and code not in codes:
        raise InputError(Problem("--area", _why_not(own, code, level)))
    found = people.sum(axis=(1, 2)).argmax() if code is None else codes.tolist().index(code)
    if not (people[found].any(axis=1) & deaths[found].any(axis=1)).all():
        message = (
            f"{codes[found]} has no people or no deaths of one sex in {own.window}, so no rates to study"
        )
        raise InputError(Problem("--area", message))
    return Place(level, codes[found], names[found], deaths[found], people[found])


def threshold(rows: pd.DataFrame, replicates: int) -> dict[str, object]:
    """The run of sizes around the best one over which the model pays. `rows` go up in size."""
    rows = rows.dropna(subset="mse")
    size, saving = rows["size"].to_numpy(), _saving(rows)
    # A simulated variance has a relative error of √(2 / J). Each saving is a mean of three or more.
    if not (saving > 3 * np.sqrt(2 / replicates / 3)).any():
        verdict = (
            "never pays, beyond the noise of the simulation," if len(rows) else "has no plausible figure"
        )
        verdict += f" at any size from {SIZES[0]:,.0f} to {_rounded(SIZES[-1]):,.0f} people"
        return {"pays_below": np.nan, "pays_above": np.nan, "best_saving": np.nan, "verdict": verdict}

    def edge(direction: int) -> tuple[float, bool]:
        """The size, and whether the curves cross there."""
        at = int(saving.argmax())
        while 0 <= at + direction < len(size):
            if saving[at + direction] <= 0:
                share = saving[at] / (saving[at] - saving[at + direction])
                return _rounded(size[at] * (size[at + direction] / size[at]) ** share), True
            at += direction
        return _rounded(size[at]), False

    (below, starts), (above, stops) = edge(1), edge(-1)
    verdict = (
        f"{'starts to pay below about' if starts else 'still pays at'} {below:,.0f} people, and "
        f"{'stops below about' if stops else 'goes on down to'} {above:,.0f}. "
        f"At best it saves {saving.max():.1%} of the error"
    )
    return {"pays_below": below, "pays_above": above, "best_saving": saving.max(), "verdict": verdict}


def _saving(rows: pd.DataFrame) -> Floats:
    """The formula's variance is a little above that of the draws, so the paper's test can pass with no model
    at all. The model has to beat both."""
    without = np.minimum(rows["direct_variance"], rows["simulated_variance"] + rows["simulation_bias"] ** 2)
    steadied = (rows["model_variance"] / without).rolling(5, center=True, min_periods=1).mean()
    return (1 - steadied - rows["squared_bias"] / without).to_numpy()


def _rounded(size: float) -> float:
    return float(f"{size:.2g}")


def _why_not(own: OwnCounts, code: str, level: str) -> str:
    if code in own.left_out and level == "area":
        return f"{code} is withheld ({own.left_out[code]}), so its counts are not studied"
    areas, parents = own.given.geography.areas, own.given.geography.parents
    if code in areas.codes or code in parents.codes:
        return f"no {level} has the code {code!r}. Leave out --level"
    by_name = dict(zip([*parents.names, *areas.names], [*parents.codes, *areas.codes], strict=True))
    hint = "".join(f" {name} is {by_name[name]}." for name in get_close_matches(code, by_name, 1, 0.8))
    return f"no area or parent that is in use has the code {code!r}.{hint}"


def _trials(own: OwnCounts, place: Place, people: Floats, factors: Floats, replicates: int) -> pd.DataFrame:
    """`factors` is sex × size."""
    given = own.given
    sex, factor = np.repeat(np.arange(len(factors)), factors.shape[1]), factors.ravel()
    sexes, divisor = np.array(given.sexes)[sex], factor[:, None]
    mortality = Mortality(
        given.ages, place.deaths[sex] / divisor, place.person_years[sex] / divisor, given.national_rates[sex]
    )
    names = [("fines", place.code, each, f"{f:.6g}") for each, f in zip(sexes, factor, strict=True)]
    streams, frames = stream_keys(given.seed, names), []
    for form in FORMS:
        trial = run_trial(form, mortality, given.method, streams, replicates, given.runner)
        frame = pd.DataFrame(trial.columns).astype({"valid": "boolean", "unfitted_groups": "Int64"})
        frame = frame[~withheld(trial.flags)].reindex(frame.index)
        frames.append(
            frame.assign(model=form, sex=sexes, factor=factor, size=people[sex, 0] / factor).assign(
                flags=to_labels(trial.flags)
            )
        )
    return pd.concat(frames).assign(level=place.level, area_code=place.code)


def _draw(frame: pd.DataFrame, figure: Figure) -> None:
    """The curves lie close together on a log scale, so their ratio is drawn beneath."""
    by_sex = frame.groupby("sex", sort=False)
    axes = figure.subplots(2, len(by_sex), sharex=True, squeeze=False)
    for (sex, rows), errors, ratios in zip(by_sex, *axes, strict=True):
        direct = rows.groupby("size")["direct_variance"].first()
        errors.plot(direct, color=GREY, linestyle="-", label="Variance of the direct figure")
        ratios.axhline(1, color=GREY, linestyle="-")
        unmodelled = (rows["simulated_variance"] + rows["simulation_bias"] ** 2).groupby(rows["size"]).first()
        errors.plot(unmodelled, color=GREY, linestyle=":", label="Mean squared error, no model")
        ratios.plot(unmodelled / direct, color=GREY, linestyle=":")
        for form, colour, line in zip(FORMS, COLOURS, ("--", "-."), strict=False):
            mse = rows[rows["model"] == form].set_index("size")["mse"]
            errors.plot(mse, color=colour, linestyle=line, label=f"Mean squared error, {_FORM_WORDS[form]}")
            ratios.plot(mse / direct, color=colour, linestyle=line)
        errors.set(title=sex.capitalize(), xscale="log", xlim=(SIZES[0], SIZES[-1]))
        errors.set(yscale="log" if direct.notna().any() else "linear")
        errors.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        errors.yaxis.set_minor_formatter(NullFormatter())
        ratios.set(xlabel="People", ylim=(0.6, 1.4))
        ratios.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ratios.xaxis.set_minor_formatter(NullFormatter())
    axes[0, 0].set_ylabel("Years squared")
    axes[1, 0].set_ylabel("Ratio to the direct variance")
    axes[0, 0].legend(fontsize="small")
