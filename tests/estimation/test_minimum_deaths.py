import pytest

import wardlife
from countries import country
from published import first_release
from wardlife.config import load_config

SIZES = {"P": {"A": 9000, "B": 2400, "C": 1100, "D": 1150, "E": 1200}}


@pytest.mark.parametrize("people", [0, 5000])
@pytest.mark.parametrize("strategy", ["smr", "none"])
def test_every_figure_rests_on_enough_deaths_of_each_sex(tmp_path, people, strategy):
    """Females die at about 12 per 1,000: B has some 90 deaths in three years and 150 in five, and C has 70 in five."""
    method = {"minimum_deaths": 110, "minimum_population": people}
    config = country(SIZES).write(tmp_path, method=method, aggregation={"strategy": strategy})
    rows = first_release(load_config(config), 2001).headline
    assert rows.dropna(subset="life_expectancy")["deaths"].min() >= 110
    flags = rows.query("sex == 'male'").set_index("area_code")["flags"]
    short = "years_extended;merged" if strategy == "smr" else "years_extended;below_minimum"
    assert flags[["A", "B", "C", "D", "E", "P"]].tolist() == ["", "years_extended", short, short, short, ""]


def test_exactly_enough_is_enough():
    land = country({"P": {"A": 9000}})
    frame = land.deaths.merge(land.population)
    deaths = int(frame["deaths"].sum())
    flags = [wardlife.life_expectancy(frame, minimum_deaths=deaths + more)["flags"][0] for more in (0, 1)]
    assert flags == ["", "below_minimum"]
