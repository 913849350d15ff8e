import errno
import hashlib
import os
import shutil
import stat
from pathlib import Path

import pytest

from countries import country, write_config
from releases import QUICK, contents, listing, manifest, run, scale
from wardlife.config import load_config
from wardlife.core.errors import InputError
from wardlife.core.runner import Runner
from wardlife.production import releasing
from wardlife.release.snapshot import Snapshot


@pytest.fixture
def config(tmp_path):
    return country().write(tmp_path, **QUICK)


def test_the_manifest_has_the_checksum_of_every_input_and_output(cli, config):
    release = run(cli, config, "--reason", "First figures")
    found, files = manifest(release), contents(release)
    del files["manifest.json"]
    assert found["outputs"] == {
        name: {"sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content)}
        for name, content in files.items()
    }
    [deaths] = found["inputs"]["deaths"]
    assert deaths["sha256"] == hashlib.sha256((config.parent / "deaths.parquet").read_bytes()).hexdigest()
    assert (found["format_version"], found["year"], found["release"]) == (1, 2001, "r001")
    assert (found["reason"], found["simulated"], found["revision"]) == ("First figures", False, None)
    assert found["configuration"]["method"]["open_age"] == 85
    assert {"wardlife", "numba"} <= set(found["versions"])


def test_a_release_has_ordinary_permissions_and_nothing_beside_it(cli, config):
    before = os.umask(0o022)
    try:
        release = run(cli, config)
    finally:
        os.umask(before)
    for path in (release, *release.rglob("*")):
        assert stat.S_IMODE(path.stat().st_mode) == (0o755 if path.is_dir() else 0o644)
    assert listing(release.parent) == ["r001"]


def test_the_same_content_adds_no_release_wherever_it_is(cli, config, tmp_path):
    release = run(cli, config)
    before = contents(release.parent)
    moved = tmp_path / "elsewhere"
    moved.mkdir()
    for name in ("population.parquet", "areas.csv"):
        shutil.copy(tmp_path / name, moved)
    shutil.copy(tmp_path / "deaths.parquet", moved / "renamed.parquet")
    same = write_config(
        moved,
        input={"deaths": {"path": ["ren*.parquet"]}},
        method={"open_age": 85},
        execution={"dask": "local"},
        **QUICK,
    )
    done = cli("run", same, "--year", 2001, "--out", tmp_path / "out", "--direct", "--reason", "Again")
    assert done.status == 0
    assert "2001/r001, which stands" in done.out
    assert contents(release.parent) == before


def test_each_change_adds_a_release_and_so_does_going_back(cli, config, tmp_path):
    first = run(cli, config)
    published = contents(first)
    revised = country()
    scale(revised.population, "A1", 1.1)
    second = run(cli, revised.write(tmp_path, **QUICK))
    third = run(cli, country().write(tmp_path, **QUICK))
    fourth = run(cli, write_config(tmp_path, simulation={"replicates": 50, "seed": 1}))

    assert listing(first.parent) == ["r001", "r002", "r003", "r004"]
    assert contents(first) == published
    assert manifest(third)["inputs"] == manifest(first)["inputs"]
    assert [each["name"] for each in manifest(second)["revision"]["differences"]] == ["population"]
    assert manifest(fourth)["revision"]["differences"] == [
        {"kind": "setting", "name": "simulation.seed", "old": 0, "new": 1}
    ]


def test_another_version_of_wardlife_adds_a_release_and_of_a_library_does_not(cli, config, monkeypatch):
    ours = manifest(run(cli, config))["versions"]["wardlife"]
    monkeypatch.setattr(
        "wardlife.release.provenance.version", lambda name: ours if name == "wardlife" else "99"
    )
    assert run(cli, config).name == "r001"
    monkeypatch.setattr("wardlife.release.provenance.version", lambda name: "99")
    assert manifest(run(cli, config))["revision"]["differences"] == [
        {"kind": "version", "name": "wardlife", "old": ours, "new": "99"}
    ]


def differences(tmp_path, old, new, between=lambda: None):
    before = Snapshot.take(load_config(write_config(tmp_path, **old))).provenance
    between()
    after = Snapshot.take(load_config(write_config(tmp_path, **new))).provenance
    return [difference.name for difference in after.differences_from(before)]


def test_the_order_of_a_set_is_no_change(tmp_path):
    old, new = ({"aggregation": {"exclude": codes}} for codes in (["A1", "A2"], ["A2", "A1"]))
    assert differences(tmp_path, old, new) == []


def test_how_a_file_is_read_is_a_change(tmp_path):
    new = {"input": {"deaths": {"path": "deaths.parquet", "unknown_age": "drop"}}}
    assert differences(tmp_path, {}, new) == ["input.deaths"]


def test_files_that_change_places_are_a_change(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(name)
    old, new = (
        {"input": {"deaths": [{"path": male, "sex": "male"}, {"path": female, "sex": "female"}]}}
        for male, female in (("a.csv", "b.csv"), ("b.csv", "a.csv"))
    )
    assert differences(tmp_path, old, new) == ["deaths"]


def test_the_name_of_a_partition_is_content(tmp_path):
    partition = tmp_path / "deaths" / "year=2001"
    partition.mkdir(parents=True)
    (partition / "0.parquet").write_text("counts")
    settings = {"input": {"deaths": "deaths"}}
    assert differences(
        tmp_path, settings, settings, lambda: partition.rename(partition.with_name("year=2002"))
    ) == ["deaths"]


def rewrite(folder):
    country(seed=1).deaths.to_parquet(folder / "deaths.parquet")


def rewrite_and_restore(folder):
    before = (folder / "deaths.parquet").read_bytes()
    rewrite(folder)
    (folder / "deaths.parquet").write_bytes(before)


def edit_and_put_the_time_back(folder):
    path = folder / "areas.csv"
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"Ward", b"Area"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def produce_while(tmp_path, meddle, during="form units"):
    class Meddling(Runner):
        def stage(self, name, work, *, retry=False):
            if name == during:
                meddle(tmp_path)
            return work()

    config = load_config(country().write(tmp_path, input={"deaths": "deaths*.parquet"}, **QUICK))
    return releasing.produce(releasing.Request(config, 2001, tmp_path / "out"), Meddling())


@pytest.mark.parametrize(
    ("meddle", "named"),
    [
        (rewrite, "deaths.parquet"),
        (rewrite_and_restore, "deaths.parquet"),
        (edit_and_put_the_time_back, "areas.csv"),
        (lambda folder: (folder / "population.parquet").unlink(), "population.parquet"),
        (lambda folder: (folder / "deaths-late.parquet").write_text("late"), "deaths-late.parquet"),
    ],
)
def test_an_input_that_changes_during_the_run_is_caught(tmp_path, meddle, named):
    with pytest.raises(InputError, match=f"{named}: changed during the run"):
        produce_while(tmp_path, meddle)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("stage", ["form units", "write the release"])
def test_a_run_whose_configuration_changed_does_not_follow_the_run_that_overtook_it(cli, tmp_path, stage):
    def protect_and_run_again(folder):
        config = write_config(
            folder, input={"deaths": "deaths*.parquet"}, publish={"smallest_count": 5}, **QUICK
        )
        run(cli, config)

    with pytest.raises(InputError, match=r"wards\.toml: changed during the run") as refusal:
        produce_while(tmp_path, protect_and_run_again, stage)
    assert [each.code for each in refusal.value.problems] == ["input_changed"]
    assert listing(tmp_path / "out" / "2001") == ["r001"]
    assert manifest(tmp_path / "out/2001/r001")["configuration"]["publish"]["smallest_count"] == 5


def test_a_configuration_that_changes_as_the_release_is_written_stops_it(tmp_path):
    with pytest.raises(InputError, match=r"wards\.toml: changed during the run"):
        produce_while(tmp_path, lambda folder: write_config(folder, **QUICK), "write the release")
    assert not list(tmp_path.glob("out/*/*"))


def test_a_comment_added_to_the_configuration_during_the_run_is_no_change(tmp_path):
    def comment(folder):
        (folder / "wards.toml").write_text("# Checked.\n" + (folder / "wards.toml").read_text())

    assert produce_while(tmp_path, comment).release.name == "2001/r001"


def test_a_backup_that_links_to_an_input_is_no_change(tmp_path):
    outcome = produce_while(tmp_path, lambda folder: (folder / "backup").hardlink_to(folder / "areas.csv"))
    assert outcome.release.name == "2001/r001"


def test_bad_input_leaves_no_folder_and_reports_every_missing_file(cli, config, tmp_path):
    for name in ("deaths.parquet", "areas.csv"):
        (tmp_path / name).unlink()
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert done.status == 2
    assert "deaths.parquet" in done.err and "areas.csv" in done.err
    assert not (tmp_path / "out").exists()


def test_a_damaged_release_is_not_said_to_stand(cli, config, tmp_path):
    release = run(cli, config)
    (release / "quantities.parquet").unlink()
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert done.status == 2
    assert "quantities.parquet: is missing" in done.err
    assert listing(release.parent) == ["r001"]


def test_output_goes_neither_into_a_file_nor_into_a_release(cli, config):
    release = run(cli, config)
    before = contents(config.parent)
    for out, message in ((config, "is not a folder"), (release, "is a release")):
        done = cli("run", config, "--year", 2001, "--out", out, "--direct")
        assert (done.status, message in done.err) == (2, True)
    assert contents(config.parent) == before


@pytest.mark.parametrize("name", ["deaths.parquet", "areas.csv", "wards.toml"])
def test_a_disk_fault_while_an_input_is_identified_is_never_taken_for_a_missing_or_changed_file(
    config, monkeypatch, name
):
    settings, real_open = load_config(config), Path.open

    def faulty_open(path, *arguments, **options):
        if path.name == name:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", faulty_open)
    with pytest.raises(OSError, match=name) as caught:
        Snapshot.take(settings).refuse_if_changed()
    assert caught.value.errno == errno.EIO
