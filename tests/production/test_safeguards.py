"""A release says when it is published and whom it covers, and warns if its people or protection have changed."""

import copy
import json
import pickle
import zipfile
from datetime import date

import pandas as pd
import pytest

from countries import country, write_config
from releases import manifest, run, scale, table
from wardlife import InputError
from wardlife.config import load_config
from wardlife.publish.coverage import coverage_text
from wardlife.publish.wording import publication_facts

FAST = {"simulation": {"replicates": 0}}


def warnings_of(release):
    return {each["name"]: each["accepted"] for each in manifest(release)["warnings"]}


def of_one_group(folder, **sections):
    """Write a country of two equal groups, with a configuration that keeps one."""
    land = country()
    land.deaths, land.population = (
        pd.concat([frame.assign(ethnicity=group) for group in ("Asian", "White")])
        for frame in (land.deaths, land.population)
    )
    kept = {
        name: {"path": f"{name}.parquet", "keep": {"ethnicity": "Asian"}} for name in ("deaths", "population")
    }
    return land.write(folder, input=kept, **FAST, **sections)


def test_other_people_and_weaker_protection_are_warned_of_at_every_step(cli, tmp_path):
    run(cli, country(seed=1).write(tmp_path, publish={"smallest_count": 5}, **FAST))
    fatal = of_one_group(tmp_path, checks={"warnings_fatal": True})
    assert cli("run", fatal, "--year", 2001, "--out", tmp_path / "out", "--direct").status == 2
    release = run(cli, of_one_group(tmp_path, publish={"formats": ["html"]}))
    assert release.name == "r002"
    assert warnings_of(release) == {"protection_weakened": False, "coverage_changed": False}
    assert not table(release)["flags"].str.contains("doubtful").any()
    assert "Only deaths and population where ethnicity is Asian" in (release / "report.html").read_text(
        "utf-8"
    )
    for done in (cli("approve", release, "--by", "Ana"), cli("export", release, tmp_path / "public")):
        assert (done.status, "protection_weakened, coverage_changed" in done.err) == (0, True)


@pytest.mark.parametrize(
    ("counts", "factor", "warned"),
    [
        ("population", 1.09, False),
        ("population", 1.11, True),
        ("deaths", 0.91, False),
        ("deaths", 0.89, True),
    ],
)
def test_the_nation_may_move_by_a_tenth(cli, tmp_path, counts, factor, warned):
    land, protected = country(), {"publish": {"smallest_count": 5}, **FAST}
    run(cli, land.write(tmp_path, **protected))
    frame = getattr(land, counts)
    frame[counts] = frame[counts] * factor
    assert ("coverage_changed" in warnings_of(run(cli, land.write(tmp_path, **protected)))) == warned


def test_other_years_other_sexes_and_more_protection_are_no_cause_for_warning(cli, tmp_path):
    run(cli, country().write(tmp_path, **FAST))
    changes = {"period": {"years": 5}, "method": {"sexes": ["female"]}, "publish": {"smallest_count": 5}}
    assert warnings_of(run(cli, country().write(tmp_path, **changes, **FAST))) == {}


def test_an_acceptance_keeps_its_reason_and_its_author(cli, tmp_path):
    run(cli, country().write(tmp_path, publish={"smallest_count": 5}, **FAST))
    entry = {"warning": "protection_weakened", "reason": "Agreed <today>", "by": "Ana"}
    config = country().write(
        tmp_path, checks={"accept": ["stray_year", entry], "warnings_fatal": True}, **FAST
    )
    accept = load_config(config).checks.accept
    assert accept == ("stray_year", "protection_weakened")
    assert copy.deepcopy(accept)[1].by == pickle.loads(pickle.dumps(accept))[1].by == "Ana"
    for _ in ("made", "read back"):
        done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
        assert "protection_weakened was accepted by Ana: Agreed <today>." in done.out
    release = max((tmp_path / "out" / "2001").iterdir())
    assert release.name == "r002"
    assert manifest(release)["warnings"] == [
        {"name": entry["warning"], "accepted": True, "acceptances": [entry]}
    ]
    assert "by Ana: Agreed &lt;today&gt;." in (release / "internal" / "checks.html").read_text("utf-8")
    assert cli("verify", release, "--recompute").status == 0


def test_a_reason_for_one_area_goes_only_with_that_areas_warning(cli, tmp_path):
    land = country()
    late = land.population[land.population["year"] >= 2002].copy()
    scale(late, "B1", 2)
    land.population = pd.concat([land.population.query("year < 2002"), late])
    entries = [{"warning": f"population_jump:{code}", "reason": code, "by": ""} for code in ("A1", "B1")]
    release = run(cli, land.write(tmp_path, checks={"accept": entries}, **FAST))
    jumps = [each for each in manifest(release)["warnings"] if each["name"] == "population_jump"]
    assert jumps == [{"name": "population_jump", "accepted": True, "acceptances": entries[1:]}]


@pytest.mark.parametrize(
    "sections",
    [
        {"checks": {"accept": [{"reason": "None"}]}},
        {"checks": {"accept": [{"warning": "stray_yaer", "reason": "A typo"}]}},
        {"checks": {"accept": [{"warning": "stray_year", "why": "Unknown key"}]}},
        {"checks": {"accept": [{"warning": "stray_year", "by": 3}]}},
        {"publish": {"date": 0}},
        {"publish": {"date": "1 March"}},
        {"publish": {"status": "nearly"}},
        {"publish": {"approval": "yes"}},
    ],
)
def test_unusable_settings_are_refused(tmp_path, sections):
    with pytest.raises(InputError):
        load_config(write_config(tmp_path, **sections))


def test_the_date_the_status_and_the_coverage_are_in_every_format(cli, tmp_path):
    publish = {
        "formats": ["csv", "xlsx", "html"],
        "date": "2027-03-01",
        "status": "provisional",
        "covers": "Nuns",
    }
    config = country().write(tmp_path, publish=publish, **FAST)
    config.write_text(config.read_text("utf-8").replace('"2027-03-01"', "2027-03-01"), encoding="utf-8")
    release = run(cli, config)
    with zipfile.ZipFile(release / "tables.xlsx") as book:
        workbook = b"".join(map(book.read, book.namelist())).decode()
    report = (release / "report.html").read_text("utf-8")
    for name, text in {"Date": "1 March 2027", "Status": "Provisional", "Covers": "Nuns"}.items():
        assert f"{name}: {text}" in workbook
        assert f"<dt>{name}:</dt> <dd>{text}</dd>" in report
    about = json.loads((release / "life_expectancy.csv-metadata.json").read_bytes())
    assert (about["dc:issued"], about["dc:description"]) == (
        {"@value": "2027-03-01", "@type": "xsd:date"},
        "Status: provisional. Covers: Nuns",
    )
    assert run(cli, config) == release


def test_the_default_date_is_the_day_of_the_run_and_is_no_setting(tmp_path):
    stored = load_config(write_config(tmp_path)).model_dump(mode="json")
    assert stored["publish"]["date"] is None
    assert publication_facts(stored, date(2003, 5, 6)) == {"Date": "6 May 2003", "Status": "Final"}


@pytest.mark.parametrize(
    ("deaths", "expected"),
    [
        ({"keep": {"unit": "NR", "freq": "A", "code": "E06*", "ethnicity": "Total", "what": "Deaths"}}, ""),
        ({"keep": {"Gebiet": "09*", "Cause": "All causes"}, "columns": {"area_code": "Gebiet"}}, ""),
        ({"drop": {"age": "65+", "marital": "Total"}}, ""),
        (
            {"drop": {"residence": ["Total", "Abroad"]}},
            "Only deaths where residence is other than Abroad or Total",
        ),
        ({"keep": {"cause": "C*", "unit": "NR"}}, "Only deaths where cause is C*"),
    ],
)
def test_only_filters_that_may_leave_people_out_are_named(tmp_path, deaths, expected):
    config = load_config(write_config(tmp_path, input={"deaths": {"path": "deaths.csv", **deaths}}))
    assert coverage_text(config.model_dump(mode="json")) == expected
