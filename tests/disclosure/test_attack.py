"""The reader of `attack.py` has three revisions of 2001, and the releases of 2002 and 2003."""

from types import SimpleNamespace

import numpy as np
import pytest

from attack import country_of, draw_deaths, public_tables, success_rates
from causes import BY_CAUSE
from releases import run
from wardlife.cli import exit_status
from wardlife.core.columns import Figure

pytestmark = pytest.mark.slow

NOISE = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt"}


def publish(cli, folder, deaths, protection):
    """Map each release to whether it holds the late deaths."""
    (folder / "secret.txt").write_text("0123456789abcdef" * 2)
    (folder / "survey.csv").write_text(
        "area_code,sex,age,respondents,unhealthy\nnational,M,0,90,9\nnational,F,0,80,12\n"
    )
    releases = {}
    for year, sexes, with_late in (
        (2001, ["male", "female"], False),
        (2001, ["persons"], False),
        (2001, ["male", "female"], True),
        (2002, ["male", "female"], True),
        (2003, ["male", "female"], True),
    ):
        config = country_of(deaths, with_late=with_late).write(
            folder,
            input=BY_CAUSE | dict.fromkeys(["health", "disability"] * (year == 2002), "survey.csv"),
            geography={"levels": {"board": {"code": "board"}}},
            method={"sexes": sexes},
            aggregation={"strategy": "none"},
            simulation={"replicates": 0},
            trend={"first_year": 2001} if year == 2003 else {},
            models={"run": ["care-homes"] * (year == 2002)},
            mortality={"indicators": ["smr", "standardised_rate:0-75"], "gaps": True},
            publish={"life_tables": ["national", "parent", "board"], "formats": ["long"] * (year == 2002)}
            | protection,
        )
        releases[run(cli, config, year=year)] = with_late
    return releases


def test_without_protection_every_hidden_count_is_found(cli, tmp_path):
    deaths = draw_deaths(10)
    assert success_rates(publish(cli, tmp_path, deaths, {}), deaths) == {"levels": 1, "sexes": 1, "years": 1}


def test_withholding_holds_across_levels_and_sexes_but_not_across_years(cli, tmp_path):
    deaths = draw_deaths(40)
    rates = success_rates(publish(cli, tmp_path, deaths, {"smallest_count": 5}), deaths)
    assert max(rates["levels"], rates["sexes"]) < 0.6 and rates["years"] > 0.8


@pytest.fixture(scope="module")
def under_noise(tmp_path_factory):
    def cli(*arguments):
        return SimpleNamespace(status=exit_status(list(map(str, arguments))), err="")

    deaths = draw_deaths(40)
    releases = publish(cli, tmp_path_factory.mktemp("noise"), deaths, NOISE)
    return releases, success_rates(releases, deaths)


def test_under_noise_no_hidden_count_is_certain(under_noise):
    _, rates = under_noise
    assert max(rates.values()) < 0.9 and rates["years"] < 0.5


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="A variance of 2 does not survive the averaging of so many views.",
)
def test_under_noise_the_best_guess_from_every_table_is_right_under_40_percent_of_the_time(under_noise):
    assert np.mean(list(under_noise[1].values())) < 0.4


def test_no_public_table_has_a_small_count_or_more_digits_than_it_declares(under_noise):
    """This covers the tables that describe no single place, which the attack cannot use."""
    found = [each for release in under_noise[0] for each in public_tables(release)]
    assert {
        "care_home_risks",
        "observations",
        "revision_ages",
        "revision_counts",
        "disability_free_life_expectancy",
    } <= {spec.name for spec, _ in found}
    for spec, rows in found:
        assert "deaths" not in rows or not (rows["deaths"] < 5).any()
        for name in set(spec.names_of(Figure)) & set(rows):
            values = rows[name].to_numpy(float, na_value=np.nan)
            np.testing.assert_array_equal(values, spec.columns[name].round(values), f"{spec.name}: {name}")
