"""A back series reads its input once, and each of its releases is the one that a single run makes."""

from collections import Counter

import pytest

from back_series import SPAN, YEARS, assert_same_release, write_country
from countries import country
from releases import listing
from wardlife.config import load_config
from wardlife.core.errors import InputError
from wardlife.inputs import InputCache, read_inputs
from wardlife.inputs.formats.format import FileFormat
from wardlife.inputs.formats.parquet_stream import ParquetPart
from wardlife.inputs.geography import boundaries

pytestmark = pytest.mark.slow


@pytest.fixture
def parsed(monkeypatch):
    """The number of times that each file has been opened, and that the rows of each Parquet file have been read."""
    counts = Counter()

    def count(owner, name, label):
        original = getattr(owner, name)

        def counted(*arguments):
            counts.update(label(*arguments))
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(FileFormat, "open", lambda _, files, __: [file.name for file in files.members])
    count(boundaries, "read_layers", lambda _, name: [name])
    count(ParquetPart, "rows", lambda part, *_: [f"rows of {part.files.source}"])
    return counts


def backfill(cli, config, out):
    return cli("backfill", config, "--years", SPAN, "--out", out, "--direct")


def test_each_file_is_parsed_once(cli, tmp_path, parsed):
    assert backfill(cli, write_country(tmp_path), tmp_path / "out").status == 0
    files = [name for name in listing(tmp_path) if name not in ("out", "wards.toml")]
    assert len(files) == 6
    assert parsed == Counter([*files, "rows of deaths.parquet", "rows of population.parquet"])


def negative_population_in_2001(land):
    land.population.loc[
        land.population.eval("year == 2001 and area_code == 'A2' and age == 5"), "population"
    ] = -1


@pytest.mark.parametrize("spoilt", [False, True])
def test_each_year_is_what_a_run_makes_and_a_bad_year_fails_as_a_run_does(cli, tmp_path, spoilt):
    # Without longer windows or a trend, only 2001 uses the bad row.
    alone = {"period": {"years": 1, "max_years": 1, "skip_years": [1997]}, "trend": {}}
    config = (
        write_country(tmp_path, negative_population_in_2001, **alone) if spoilt else write_country(tmp_path)
    )
    done = backfill(cli, config, tmp_path / "series")
    assert done.status == (2 if spoilt else 0), done.err

    for year in YEARS:
        single = cli("run", config, "--year", year, "--out", tmp_path / "single", "--direct")
        if spoilt and year == 2001:
            problem = single.err.partition("with the input:\n")[2]
            assert "A2" in problem and done.err.endswith(f"No release for 2001:\n{problem}")
            continue
        assert_same_release(*(tmp_path / out / str(year) / "r001" for out in ("series", "single")))
    # A blank line changes a checksum, so the run compares the digests of the values that it uses.
    with (tmp_path / "lookup.csv").open("a") as lookup:
        lookup.write("\n")
    assert cli("run", config, "--year", 2002, "--out", tmp_path / "series", "--direct").status == 0
    assert listing(tmp_path / "series" / "2002") == ["r001"]


def what_is_read(config, year, cache=None):
    try:
        inputs = read_inputs(config, year, cache=cache)
    except InputError as error:
        return str(error)
    counts = inputs.counts.deaths.tolist(), inputs.counts.population.tolist()
    return inputs.notes, list(map(str, inputs.warnings)), inputs.review.account, counts


@pytest.mark.parametrize(("excess", "said"), [(1, "differ from the sum of their parts"), (500, "All causes")])
def test_a_note_or_a_problem_from_one_years_totals_reaches_only_that_year(tmp_path, excess, said):
    def spoil(land):
        land.deaths["deaths"] *= 50  # So that one death is too few to move a figure.
        land.population["population"] *= 50
        land.deaths["deaths"] += excess * land.deaths.eval(
            "year == 2001 and cause == 'All causes' and age == 80 and area_code == 'A1'"
        )

    config = load_config(write_country(tmp_path, spoil, period={"years": 1, "max_years": 1}, trend={}))
    cache = InputCache(last_year=2002)
    shared = [what_is_read(config, year, cache) for year in (2000, 2001, 2002)]
    assert shared == [what_is_read(config, year) for year in (2000, 2001, 2002)]
    assert [said in str(each[0] if isinstance(each, tuple) else each) for each in shared] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("most", "years", "passes"), [(10**6, (2001, 2002), 1), (10, (2001, 2002), 3), (10**6, (2002, 2000), 2)]
)
def test_rows_that_are_too_many_or_of_other_years_are_streamed(
    tmp_path, monkeypatch, parsed, most, years, passes
):
    monkeypatch.setattr("wardlife.inputs.files.cache.MOST_ROWS_KEPT", most)
    config = load_config(country(years=range(1997, 2008)).write(tmp_path))
    cache = InputCache(last_year=2004)
    shared = [what_is_read(config, year, cache) for year in years]
    assert parsed["rows of deaths.parquet"] == passes
    assert shared == [what_is_read(config, year) for year in years]
