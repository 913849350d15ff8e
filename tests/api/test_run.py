import pytest

import wardlife
from countries import country
from releases import QUICK, contents, run, scale


def test_it_makes_the_release_that_the_command_does_and_then_its_revisions(cli, tmp_path):
    land, out = country(), tmp_path / "python"
    config = land.write(tmp_path, **QUICK)
    release = wardlife.run(str(config), 2001, out=str(out))
    assert contents(release.path, "*.parquet") == contents(run(cli, config), "*.parquet")
    assert wardlife.run(config, 2001, out).name == release.name == "2001/r001"

    scale(land.deaths, "B2", 0)
    with pytest.warns(UserWarning, match="deaths.parquet|coverage_changed") as caught:
        revised = wardlife.run(land.write(tmp_path, **QUICK), 2001, out, reason="Corrected")
    assert "deaths_missing" in str(caught[0].message)
    assert (revised.name, revised.manifest.reason) == ("2001/r002", "Corrected")


@pytest.mark.parametrize(
    ("year", "reason", "message"),
    [
        ("../2001", "", "should be a year"),
        (2001, "\udc80", "should be text"),
        (2010, "", "no deaths in 2009"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, year, reason, message):
    with pytest.raises(wardlife.InputError, match=message):
        wardlife.run(country().write(tmp_path), year, tmp_path / "out", reason=reason)
    assert not (tmp_path / "out").exists()
