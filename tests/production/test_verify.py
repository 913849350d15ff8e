import hashlib
import json
import shutil

import pytest

from countries import country
from releases import QUICK, by_area, manifest, run, scale, table
from wardlife.core.errors import InputError
from wardlife.release.opening import open_release


@pytest.fixture
def release(cli, tmp_path):
    return run(cli, country().write(tmp_path / "office", **QUICK))


def edit_manifest(release, **changes):
    (release / "manifest.json").write_text(json.dumps(manifest(release) | changes))


def forge(release, name, frame):
    """Replace a table, and its checksum with it."""
    frame.to_parquet(release / f"{name}.parquet")
    content = (release / f"{name}.parquet").read_bytes()
    entry = {"sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content)}
    edit_manifest(release, outputs=manifest(release)["outputs"] | {f"{name}.parquet": entry})


def test_each_damaged_file_is_named(cli, release):
    (release / ".DS_Store").touch()
    assert cli("verify", release).status == 0
    content = bytearray((release / "life_expectancy.parquet").read_bytes())
    content[100] ^= 1
    (release / "life_expectancy.parquet").write_bytes(content)
    (release / "internal" / "life_tables.parquet").unlink()
    (release / "extra.csv").touch()
    done = cli("verify", release)
    assert done.status == 1
    for fault in (
        "life_expectancy.parquet: was altered",
        "life_tables.parquet: is missing",
        "extra.csv: was added",
    ):
        assert fault in done.err
    with pytest.raises(InputError, match="was altered"):
        open_release(release).tables["life_expectancy"]


def test_a_copy_without_internal_verifies_and_recomputes(cli, release):
    shutil.rmtree(release / "internal")
    done = cli("verify", release, "--recompute")
    assert done.status == 0, done.err
    assert "no internal/" in done.out
    assert not any(name.startswith("internal") for name in open_release(release).tables)


def test_recomputing_finds_a_forged_figure(cli, release):
    figures = table(release)
    figures.loc[2, "life_expectancy"] += 0.001
    forge(release, "life_expectancy", figures)
    assert cli("verify", release).status == 0
    done = cli("verify", release, "--recompute")
    assert done.status == 1
    assert "life_expectancy.parquet: differs when it is made again (1 row)" in done.err
    assert "row 3, life_expectancy" in done.err
    assert "The inputs do not give the tables" in done.err

    edit_manifest(release, versions={"wardlife": "1.0.0"})
    done = cli("verify", release, "--recompute")
    assert (done.status, "only wardlife 1.0.0 can prove these" in done.err) == (1, True)
    same = done.out.partition("These tables are the same:")[2].rstrip(".\n").replace(",", " ").split()
    assert ("quantities" in same, "life_expectancy" in same) == (True, False)


@pytest.mark.slow
def test_a_modelled_figure_may_differ_only_in_its_last_digits(cli, tmp_path):
    release = run(cli, country().write(tmp_path, **QUICK, models={"run": ["hierarchical"]}))
    modelled = table(release, "modelled")
    forge(release, "modelled", modelled.assign(lower=modelled["lower"] + 5e-7))
    assert cli("verify", release, "--recompute").status == 0
    forge(release, "modelled", modelled.assign(lower=modelled["lower"] + 1e-3))
    assert cli("verify", release, "--recompute").status == 1


def test_the_next_release_exposes_a_forged_manifest(cli, release, tmp_path):
    run(cli, country(seed=1).write(tmp_path / "office", **QUICK))
    assert cli("verify", release).status == 0
    forge(release, "quantities", table(release, "quantities").head(3))
    done = cli("verify", release)
    assert (done.status, "manifest.json: is not the manifest" in done.err) == (1, True)


def test_recomputing_uses_the_settings_of_the_release(cli, release, tmp_path):
    (tmp_path / "office" / "wards.toml").unlink()
    assert cli("verify", release, "--recompute").status == 0


def test_inputs_are_found_when_the_release_or_everything_has_moved(cli, release, tmp_path):
    assert cli("verify", shutil.copytree(release, tmp_path / "copy"), "--recompute").status == 0
    moved = (tmp_path / "office").rename(tmp_path / "new office")
    assert cli("verify", moved / "out" / "2001" / "r001", "--recompute").status == 0

    shutil.rmtree(tmp_path / "copy" / "internal")
    lost = cli("verify", tmp_path / "copy", "--recompute")
    assert (lost.status, "deaths input is not where it was" in lost.err) == (2, True)
    assert cli("verify", tmp_path / "copy", "--recompute", "--config", moved / "wards.toml").status == 0


def test_changed_inputs_are_named_and_not_recomputed(cli, release, tmp_path):
    country(seed=1).write(tmp_path / "office", **QUICK)
    stored = cli("verify", release, "--recompute")
    assert (
        stored.status,
        "under internal/, in its own units, since the deaths input has changed" in stored.out,
    ) == (0, True)
    assert "The stored counts give the same" in stored.out
    done = cli("verify", release, "--recompute", "--config", tmp_path / "office" / "wards.toml")
    assert done.status == 2
    assert "deaths.parquet: the deaths input has changed" in done.err
    assert "population" not in done.err


def test_a_revision_that_kept_units_recomputes_with_or_without_the_release_before(cli, release, tmp_path):
    revised = country()
    scale(revised.population, "A4", 3)
    second = run(cli, revised.write(tmp_path / "office", **QUICK))
    assert "merged" in by_area(second)["flags"]["A4"]
    whole = cli("verify", second, "--recompute")
    assert (whole.status, "not rebuilt" in whole.out) == (0, False), whole.err
    shutil.rmtree(release)
    alone = cli("verify", second, "--recompute")
    assert (alone.status, "not rebuilt" in alone.out) == (0, True), alone.err


def test_open_release_gives_frames(release):
    opened = open_release(str(release))
    assert opened.life_expectancy.equals(table(release))
    assert opened.tables["internal/life_tables"].equals(table(release, "internal/life_tables"))
    assert opened.manifest.year == 2001
    with pytest.raises(KeyError, match="It has: "):
        opened.tables["nothing"]


def test_a_newer_format_is_explained(cli, release):
    (release / "manifest.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match=r"format version 2, which is newer .* Upgrade wardlife"):
        open_release(release)
    assert cli("verify", release).status == 2


@pytest.mark.parametrize("text", ["", "{", "[]", '{"format_version": "1"}', '{"format_version": 1}'])
def test_a_broken_manifest_is_named(cli, tmp_path, text):
    (tmp_path / "manifest.json").write_text(text)
    done = cli("verify", tmp_path)
    assert (done.status, "manifest.json" in done.err) == (2, True)


def test_a_years_folder_is_not_a_release(cli, release):
    done = cli("verify", release.parent)
    assert (done.status, f"Did you mean {release}?" in done.err) == (2, True)


def test_an_earlier_versions_revision_is_recomputed_in_its_own_units(cli, tmp_path):
    """Before version 1.5, an area could lose a window that still held."""
    land = country()
    run(cli, land.write(tmp_path, **QUICK))
    scale(land.population, "A3", 1.6)
    revised = run(cli, land.write(tmp_path, **QUICK, aggregation={"keep_units": False}))
    windows = [by_area(each).loc["A3", "first_year"] for each in (revised.with_name("r001"), revised)]
    assert windows == [1999, 2000]

    record = manifest(revised)
    for name in [name for name in record["outputs"] if name.startswith("revision_counts")]:
        del record["outputs"][name]
        (revised / name).unlink()
    record["configuration"]["aggregation"]["keep_units"] = record["revision"]["units_kept"] = True
    record["versions"]["wardlife"] = "1.3.0"
    (revised / "manifest.json").write_text(json.dumps(record))
    done = cli("verify", revised, "--recompute")
    assert done.status == 0, done.err
    assert "from the input files" in done.out
