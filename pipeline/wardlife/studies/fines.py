"""Find the population sizes at which smoothing death rates with a model gives a more accurate life expectancy.

The model is that of Finès (2006), whose Table 2 and Figure 2 are reproduced on the user's data. One place's deaths
and population are scaled to many sizes, and the model is compared with calculating life expectancy from the
unsmoothed rates. The model is said to "pay" at the sizes where it is the more accurate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from wardlife.config import Method
from wardlife.core.columns import FLAGS, KEY, Column
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import to_labels, withheld
from wardlife.core.pooled import Mortality
from wardlife.core.runner import Runner
from wardlife.core.tables import Table
from wardlife.estimation.models.fines import COLUMNS, FORMS, run_fines_procedure
from wardlife.estimation.simulation import stream_keys
from wardlife.studies.own_counts import OwnCounts
from wardlife.studies.pictures import COLOURS, GREY, Picture
from wardlife.studies.refusals import bad_option
from wardlife.studies.tables import study_table
from wardlife_kernels.arrays import Floats, Words

_TABLES_PER_BLOCK = 2
SIZES = np.logspace(3, 6.5, 29)
"""The population sizes at which Figure 2 is calculated, from a thousand people to three million."""

_FORM_WORDS = {"fines": "model as printed", "fines-offset": "model on the nation's curve"}
_WHICH: dict[str, str | Column] = {
    **KEY,
    "model": "`fines` is the model as printed. `fines-offset` borrows the nation's curve.",
}
_TRIAL: dict[str, str | Column] = {
    **_WHICH,
    "factor": "f: the place's deaths and people are divided by this.",
    "size": "N: the people of this sex that it then has, in an average year of the window.",
    **COLUMNS,
    **FLAGS,
}
TABLE_2 = study_table(
    "table_2", "The process at each factor. A row whose figures are implausible is blank.", _TRIAL
)
FIGURE_2 = study_table("figure_2", "The same, at the sizes of the picture.", _TRIAL)
THRESHOLDS = study_table(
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
class StudiedPlace:
    """The real area or district whose deaths and population `wardlife study fines` scales to different sizes."""

    level: str
    code: str
    name: str
    deaths: Floats
    """The place's deaths in the window of years, as sex × age band. `person_years` has the same shape."""
    person_years: Floats


@dataclass(frozen=True)
class FinesStudy:
    """The results of `wardlife study fines`: the population sizes at which smoothing death rates improves accuracy.

    It also holds Table 2 and the data of Figure 2 of Finès (2006), recalculated on the user's data.
    """

    table_2: Table
    figure_2: Table
    thresholds: Table
    picture: Picture
    """A chart of the error in life expectancy against population size, by sex: Figure 2 of Finès (2006)."""


def study_fines(own: OwnCounts, place: StudiedPlace, factors: Sequence[float], replicates: int) -> FinesStudy:
    """Test by simulation whether smoothing death rates improves life expectancy, for one place scaled to many sizes.

    The smoothing is by the model of Finès (2006), and the results follow that paper. Table 2 has a row for each of
    `factors`, by which the place's counts are divided, and Figure 2 has a point for each of `SIZES`. Deaths are
    simulated `replicates` times at each size.
    """
    people = place.person_years.sum(axis=1, keepdims=True) / len(own.window.years)
    table = _simulate(own, place, people, np.tile(factors, (len(people), 1)), replicates)
    figure = _simulate(own, place, people, people / SIZES, replicates).round({"size": 0})
    verdicts = [
        rows.iloc[0][list(_WHICH)].to_dict() | threshold(rows, replicates)
        for _, rows in figure.groupby(["model", "sex"], sort=False)
    ]
    title = f"Error of life expectancy by size, for places like {place.name}, {own.window}"
    table_2, figure_2 = TABLE_2.of(table), FIGURE_2.of(figure)
    picture = Picture(title, partial(_draw, figure_2.frame), (max(4.5 * len(people), 7), 7))
    return FinesStudy(table_2, figure_2, THRESHOLDS.of(pd.DataFrame(verdicts)), picture)


def find_place(own: OwnCounts, code: str | None, level: Literal["area", "parent"] | None) -> StudiedPlace:
    """Find the area or district (`parent`) to study, from the values of the options `--area` and `--level`.

    With no code, the most populous place of that kind is chosen. The kind then defaults to districts, or to areas if
    there is only one district. Raises `InputError` if the code is unknown, or if the place has no people or no deaths
    of one sex.
    """
    given, geography = own.given, own.given.geography
    if level is None and code is None:
        level = "parent" if len(geography.parents) > 1 else "area"
    elif level is None:
        level = "area" if code in geography.areas.codes or code not in geography.parents.codes else "parent"
    places = geography[level]
    codes, names = places.codes, places.names
    deaths, people = places.sum(given.deaths), places.sum(given.person_years)
    if code is not None and code not in codes:
        raise InputError(_unknown_place(own, code, level))
    found = people.sum(axis=(1, 2)).argmax() if code is None else codes.tolist().index(code)
    if not (people[found].any(axis=1) & deaths[found].any(axis=1)).all():
        message = (
            f"{codes[found]} has no people or no deaths of one sex in {own.window}, so no rates to study"
        )
        raise InputError(bad_option("--area", message))
    return StudiedPlace(level, codes[found], names[found], deaths[found], people[found])


def threshold(rows: pd.DataFrame, replicates: int) -> dict[str, object]:
    """Find the range of population sizes in which smoothing death rates makes life expectancy more accurate.

    The smoothing is by the model of Finès (2006), and accuracy is measured by mean square error. `rows` are the
    results for one model and sex, in ascending order of size. The range is the unbroken run of sizes around the one
    with the greatest saving. Returns the columns that describe it in the table `THRESHOLDS`.
    """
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
        """Return the size at which the saving ends, going up (1) or down (-1) from the best size.

        The second value is False if the saving lasts to the last size tried, which is then the size returned.
        """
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
    """Return, for each population size, the share of the error in life expectancy that smoothing death rates removes.

    The error is the mean square error, and the smoothing is by Finès's model. The error without the model can be
    found by formula or by simulation, and the lower of the two is used. The formula gives a little more, so a test
    against it alone, as in Finès (2006), could be passed with no model at all. The ratio of variances is averaged
    over up to five neighbouring sizes, to reduce simulation noise.
    """
    without = np.minimum(rows["direct_variance"], rows["simulated_variance"] + rows["simulation_bias"] ** 2)
    steadied = (rows["model_variance"] / without).rolling(5, center=True, min_periods=1).mean()
    return (1 - steadied - rows["squared_bias"] / without).to_numpy()


def _rounded(size: float) -> float:
    """Round a population size to two significant figures."""
    return float(f"{size:.2g}")


def _unknown_place(own: OwnCounts, code: str, level: str) -> Problem:
    """Explain why `code` is not an area or district (as `level` says) that can be studied, with any hint."""
    if code in own.left_out and level == "area":
        fault = f"{code} is withheld ({own.left_out[code]}), so its counts are not studied"
        return bad_option("--area", fault)
    areas, parents = own.given.geography.areas, own.given.geography.parents
    if code in areas.codes or code in parents.codes:
        return bad_option("--area", f"no {level} has the code {code!r}", "Leave out --level")
    by_name = dict(zip([*parents.names, *areas.names], [*parents.codes, *areas.codes], strict=True))
    hint = "".join(f" {name} is {by_name[name]}." for name in get_close_matches(code, by_name, 1, 0.8))
    return bad_option("--area", f"no area or parent that is in use has the code {code!r}.{hint}")


def _simulate(
    own: OwnCounts, place: StudiedPlace, people: Floats, factors: Floats, replicates: int
) -> pd.DataFrame:
    """Measure by simulation the error in life expectancy for scaled copies of one place, with smoothed death rates.

    The place's deaths and population are divided by each of `factors`, and the smoothing is by the model of Finès
    (2006). Returns a row for each sex, factor and form of the model: as published, or fitted relative to the nation's
    rates. `factors` is sex × population size. `people` is the place's mean yearly population, as sex × 1.
    """
    given = own.given
    sex, factor = np.repeat(np.arange(len(factors)), factors.shape[1]), factors.ravel()
    sexes, divisor = np.array(given.sexes)[sex], factor[:, None]
    mortality = Mortality(
        given.ages, place.deaths[sex] / divisor, place.person_years[sex] / divisor, given.national_rates[sex]
    )
    names = [("fines", place.code, each, f"{f:.6g}") for each, f in zip(sexes, factor, strict=True)]
    streams = stream_keys(given.seed, names)
    parts = [slice(start, start + _TABLES_PER_BLOCK) for start in range(0, len(streams), _TABLES_PER_BLOCK)]
    blocks = [(form, mortality.take(part), streams[part]) for form in FORMS for part in parts]
    results, frames = iter(given.runner.map(partial(_run_block, given.method, replicates), blocks)), []
    for form in FORMS:
        frame = pd.concat(islice(results, len(parts)), ignore_index=True)
        frames.append(frame.assign(model=form, sex=sexes, factor=factor, size=people[sex, 0] / factor))
    return pd.concat(frames).assign(level=place.level, area_code=place.code)


def _run_block(method: Method, replicates: int, block: tuple[str, Mortality, Words]) -> pd.DataFrame:
    """Return the diagnostics and flags of some life tables. `block` is a form of the model, their counts and seeds."""
    form, mortality, streams = block
    trial = run_fines_procedure(form, mortality, method, streams, replicates, Runner())
    frame = pd.DataFrame(trial.columns).astype({"valid": "boolean", "unfitted_groups": "Int64"})
    return frame[~withheld(trial.flags)].reindex(frame.index).assign(flags=to_labels(trial.flags))


def _draw(frame: pd.DataFrame, figure: Figure) -> None:
    """Plot the error in life expectancy against population size, with and without Finès's smoothing of death rates.

    Each sex has a column of panels. The curves lie close together on a log scale, so a lower panel shows each as a
    ratio to the variance of the unsmoothed estimate.
    """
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
