import re

import pandas as pd
from matplotlib.figure import Figure

from wardlife.studies.minimum_size.plots import study_pictures
from wardlife.studies.tables import study_table


def drawn(name, minimum):
    numbers = ["reference_life_expectancy", "life_expectancy", "coverage", "coverage_error"]
    frame = pd.DataFrame({"size": [1000, 20000]}).merge(
        pd.DataFrame({"imputation": ["none", "0.3"], "interval": ["2003", "open-band"]}), how="cross"
    )
    frame = frame.assign(table="ELT", sex="male", **dict.fromkeys(numbers, 0.5))
    table = study_table("any", "", dict.fromkeys(frame, "")).of(frame)
    tables = dict.fromkeys(["figure_1", "figure_2", "figure_3", "figure_4", "coverage"], table)
    study_pictures(tables, 0.95, minimum)[name].draw(figure := Figure())
    upright = [line.get_xdata()[0] for line in figure.axes[0].lines if len({*line.get_xdata()}) == 1]
    return [re.sub(r"\s", " ", text.get_text()) for text in figure.legends[0].get_texts()], upright


def test_legends_are_in_words_and_the_recommended_minimum_is_marked():
    assert drawn("figure_3", 5000) == (
        [
            "At the true rates",
            "Left at no deaths",
            "Given 0.3 of a death",
            "Recommended minimum: 5,000 person-years",
        ],
        [5000],
    )
    assert drawn("coverage", None) == (
        ["The stated 95%", "Without chance in the oldest band (2003)", "With chance in the oldest band"],
        [],
    )
