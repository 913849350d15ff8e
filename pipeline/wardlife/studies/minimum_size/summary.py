"""What the study says of itself, in the terminal and in its README."""

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.studies.minimum_size.design import Design, Interval


def settings_note(method: Method, design: Design) -> str:
    changed = method.model_dump(exclude_defaults=True, exclude={"sexes", "minimum_population", "preset"})
    options = "".join(f", {key} = {value}" for key, value in changed.items())
    return (
        f"{design.replicates:,} populations of each size, with {design.distribution} deaths and seed {design.seed}. "
        f"{design.mc_replicates:,} draws for each Monte Carlo interval. Method: ons-2003{options}. "
        "Populations that a release would withhold as implausible count in every mean and in coverage."
    )


def worst_by_size(intervals: pd.DataFrame, judged: Interval) -> list[str]:
    """Lines of a table with the worst result of any scenario at each size."""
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
