"""The text that summarises the minimum-size study, in the terminal and in the README of its output."""

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.studies.minimum_size.design import Design, Interval


def settings_note(method: Method, design: Design) -> str:
    """Return a paragraph that records the simulation's settings, and any non-default life table settings."""
    changed = method.model_dump(exclude_defaults=True, exclude={"sexes", "minimum_population", "preset"})
    options = "".join(f", {key} = {value}" for key, value in changed.items())
    return (
        f"{design.replicates:,} populations of each size, with {design.distribution} deaths and seed {design.seed}. "
        f"{design.mc_replicates:,} draws for each Monte Carlo interval. Method: ons-2003{options}. "
        "Populations that a release would withhold as implausible count in every mean and in coverage."
    )


def worst_by_size(intervals: pd.DataFrame, judged: Interval) -> list[str]:
    """Return the lines of a text table of how inaccurate life expectancy is at each simulated population size.

    Each entry is the worst over all the sets of death rates and sexes. Bias, width and the shares that are too high
    or too low are for the `judged` kind of confidence interval. The share that contains the truth is given for every
    kind.
    """
    own = intervals[intervals["interval"] == judged].set_index("size")
    by_size = own.groupby("size")
    coverage = intervals.groupby(["interval", "size"], sort=False)["coverage"].min()
    columns = {
        "Bias": by_size["bias"].agg(lambda bias: bias.iloc[np.argmax(bias.abs())]).map("{:+.2f}".format),
        "Width": by_size["width"].max().map("{:.1f}".format),
        "Withheld": by_size["withheld"].max().map("{:.1%}".format),
        "Too high": by_size["too_high"].max().map("{:.1%}".format),
        "Too low": by_size["too_low"].max().map("{:.1%}".format),
        **{name: coverage[name].map("{:.1%}".format) for name in intervals["interval"].unique()},
    }
    table = pd.DataFrame(columns).rename(index="{:,}".format).reset_index(names="Person-years")
    return [
        f"The worst of any rates and sex. Bias and width ({judged} interval) are in years, and it misses "
        f"the truth by being too high or too low. Then each interval's coverage, "
        f"with a simulation error of up to {100 * intervals['coverage_error'].max():.1f} points.",
        *table.to_string(index=False, col_space=8).splitlines(),
    ]
