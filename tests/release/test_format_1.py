"""`format_1/r002` was written by wardlife 1.0.0. Never make it again: offices hold releases just like it."""

import json
import shutil
from pathlib import Path

import pytest

import wardlife
from countries import country
from releases import by_area, manifest, run

KEPT = Path(__file__).with_name("format_1") / "r002"


def test_it_opens_and_verifies(cli):
    release = wardlife.open_release(KEPT)
    assert (release.manifest.format_version, release.name) == (1, "2001/r002")
    first = release.life_expectancy.iloc[0]
    assert first[["area_code", "sex", "flags"]].tolist() == ["A1", "male", "revised"]
    assert first["life_expectancy"] == pytest.approx(73.681105)
    assert {"quantities", "revisions", "internal/life_tables"} < set(release.tables)
    assert all(len(frame) for frame in release.tables.values())
    assert cli("verify", KEPT).status == 0


def test_it_can_be_revised(cli, tmp_path):
    shutil.copytree(KEPT, tmp_path / "out" / "2001" / "r002")
    third = run(cli, country().write(tmp_path, input={"simulated": True}, simulation={"replicates": 0}))
    assert (third.name, manifest(third)["revision"]["units_kept"]) == ("r003", True)
    assert by_area(third, "revisions")["from_population"]["A1"] < -1  # It had a tenth more people.


def test_it_is_made_again_from_its_own_counts_and_can_be_compared(cli, tmp_path):
    done = cli("verify", KEPT, "--recompute")
    assert (done.status, "from the counts under internal/" in done.out) == (0, True), done.err
    assert (
        cli("compare", KEPT, run(cli, country().write(tmp_path)), "--out", tmp_path / "compared").status == 0
    )


def test_exporting_says_if_only_its_counts_were_protected(cli, tmp_path):
    earlier, settings = shutil.copytree(KEPT, tmp_path / "earlier"), manifest(KEPT)
    settings["configuration"]["publish"]["smallest_count"] = 5
    (earlier / "manifest.json").write_text(json.dumps(settings))
    present = run(cli, country().write(tmp_path, publish={"smallest_count": 5}, simulation={"replicates": 0}))
    for release, warned in ((earlier, True), (KEPT, False), (present, False)):
        done = cli("export", release, tmp_path / "public" / release.name)
        assert (done.status, "can be solved for them" in done.err) == (0, warned)
