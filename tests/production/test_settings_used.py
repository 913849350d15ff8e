"""A release records the settings that were used, where the input does not allow a default."""

import json

import pytest
from openpyxl import load_workbook

from countries import country
from releases import by_area, listing, manifest, run, scale

QUICK = {"simulation": {"replicates": 0}}
CALIBRATED = {"method": {"preset": "calibrated"}, **QUICK}


def ending_at(age):
    land = country()
    land.deaths, land.population = (
        each.assign(age=each["age"].clip(upper=age)).groupby(list(each)[:4], as_index=False).sum()
        for each in (land.deaths, land.population)
    )
    for each in (land.deaths, land.population):
        each["age"] = each["age"].astype(str).replace(str(age), f"{age}+")
    return land


def in_ten_year_bands():
    land = country()
    labels = {age: f"{age}-{age + 9}" for age in range(0, 80, 10)} | {80: "80+", 90: "80+"}
    land.deaths, land.population = (
        each.assign(age=(each["age"] // 10 * 10).map(labels)).groupby(list(each)[:4], as_index=False).sum()
        for each in (land.deaths, land.population)
    )
    return land


def test_the_manifest_the_workbook_and_the_report_give_the_open_age_that_was_used(cli, tmp_path):
    release = run(cli, ending_at(85).write(tmp_path, publish={"formats": ["xlsx", "html"]}, **CALIBRATED))
    assert manifest(release)["configuration"]["method"]["open_age"] == 85
    rows = (
        row for sheet in load_workbook(release / "tables.xlsx") for row in sheet.iter_rows(values_only=True)
    )
    assert [row[1] for row in rows if row and row[0] == "method.open_age"] == ["85"]
    setting = (release / "report.html").read_text().partition("method.open_age")[2][:60]
    assert (">85<" in setting, ">90<" in setting) == (True, False)
    assert cli("verify", release, "--recompute").status == 0


def test_writing_out_the_age_that_was_used_is_no_change_and_insisting_on_the_default_is_refused(
    cli, tmp_path
):
    land = ending_at(85)
    first = run(cli, land.write(tmp_path, **CALIBRATED))
    again = cli("run", tmp_path / "wards.toml", "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert ("Nothing has changed" in again.out, "Read and check" in again.err) == (True, False)
    assert run(cli, land.write(tmp_path, method={"preset": "calibrated", "open_age": 85}, **QUICK)) == first
    config = land.write(tmp_path, method={"preset": "calibrated", "open_age": 90}, **QUICK)
    assert cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct").status == 2
    assert listing(first.parent) == ["r001"]


def test_an_age_that_fell_so_far_as_to_draw_a_warning_verifies_and_owning_to_it_clears_the_flags(
    cli, tmp_path
):
    land = ending_at(75)
    first = run(cli, land.write(tmp_path, **QUICK))
    assert "doubtful_input" in by_area(first)["flags"]["A1"]
    assert cli("verify", first, "--recompute").status == 0
    second = run(cli, land.write(tmp_path, method={"open_age": 75}, **QUICK))
    assert "doubtful_input" not in by_area(second)["flags"]["A1"]
    assert manifest(second)["revision"]["differences"] == [
        {"kind": "setting", "name": "method.open_age", "old": 85, "new": 75}
    ]


def as_earlier_versions_recorded_it(release):
    stored = manifest(release)
    del stored["used"]["units"]
    for name, default in stored.pop("replaced_defaults").items():
        section, key = name.split(".")
        stored["configuration"][section][key] = default
    (release / "manifest.json").write_text(json.dumps(stored))


@pytest.mark.parametrize("earlier_version", [False, True])
@pytest.mark.parametrize("width", [5, 10], ids=["ages end at 85", "no band starts at 65 either"])
def test_a_revision_does_not_blame_a_default_that_did_not_change(cli, tmp_path, earlier_version, width):
    land = ending_at(85) if width == 5 else in_ten_year_bands()
    first = run(cli, land.write(tmp_path, **CALIBRATED))
    assert ("simulation.quantities" in manifest(first)["replaced_defaults"]) == (width == 10)
    if earlier_version:
        as_earlier_versions_recorded_it(first)
    scale(land.population, "A1", 1.1)
    second = run(cli, land.write(tmp_path, **CALIBRATED))
    assert [each["name"] for each in manifest(second)["revision"]["differences"]] == ["population"]

    for release in (first, second):
        assert cli("export", release, tmp_path / f"copy-of-{release.name}").status == 0
    compared = cli(
        "compare", tmp_path / "copy-of-r001", tmp_path / "copy-of-r002", "--out", tmp_path / "compared"
    )
    assert "What differs\n  the population input\n\n" in compared.out


def test_a_release_that_recorded_a_blank_label_verifies_though_that_is_now_refused(cli, tmp_path):
    release = run(cli, country().write(tmp_path, **QUICK))
    stored = manifest(release)
    stored["configuration"]["geography"]["parent_label"] = " "
    (release / "manifest.json").write_text(json.dumps(stored))
    done = cli("verify", release, "--recompute")
    assert (done.status, "from the input files" in done.out) == (0, True), done.err
