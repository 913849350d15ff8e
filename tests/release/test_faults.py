import signal
import subprocess
import sys
from pathlib import Path

import pytest

from countries import country, write_config
from releases import contents, listing, manifest, run
from wardlife.release.store import ReleaseStore

pytestmark = pytest.mark.slow


def start(fault, config, out):
    command = [sys.executable, Path(__file__).with_name("faulty_run.py"), fault]
    arguments = ["run", config, "--year", "2001", "--out", out, "--direct"]
    return subprocess.Popen([*command, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def all_verify(cli, folder):
    return all(cli("verify", release).status == 0 for release in folder.glob("r*"))


@pytest.fixture
def first(cli, tmp_path):
    """A release, after which the configuration has changed."""
    release = run(cli, country().write(tmp_path, simulation={"replicates": 0}))
    write_config(tmp_path, simulation={"replicates": 0, "seed": 1})
    return release


@pytest.mark.parametrize(
    ("moment", "releases"),
    [
        (r"open .*-staging.*life_tables", ["r001"]),
        (r"open .*-staging.*manifest", ["r001"]),
        (r"os.rename .*-staging", ["r001"]),
        (r"os.remove .*wardlife-lock", ["r001", "r002"]),
    ],
)
def test_a_kill_leaves_no_partial_release_and_the_next_run_clears_up(cli, first, tmp_path, moment, releases):
    published = contents(first)
    process = start(f"SIGKILL:{moment}", tmp_path / "wards.toml", tmp_path / "out")
    process.communicate(timeout=120)
    assert process.returncode == -signal.SIGKILL
    assert [name for name in listing(first.parent) if not name.startswith(".")] == releases
    assert listing(first.parent) != releases
    assert all_verify(cli, first.parent)

    run(cli, tmp_path / "wards.toml")
    assert listing(first.parent) == ["r001", "r002"]
    assert all_verify(cli, first.parent)
    assert contents(first) == published


@pytest.mark.parametrize(
    ("fault", "status", "said"),
    [
        ("full", 1, "File too large: '{year}"),
        ("read-only", 1, "Read-only file system"),
        (r"SIGTERM:open .*-staging.*manifest", 143, "Write the release"),
    ],
)
@pytest.mark.usefixtures("unmeasured_subprocesses")
def test_a_write_that_fails_leaves_nothing(first, tmp_path, fault, status, said):
    published = contents(first)
    process = start(fault, tmp_path / "wards.toml", tmp_path / "out")
    _, err = process.communicate(timeout=120)
    assert process.returncode == status
    assert said.format(year=first.parent) in err and "Traceback" not in err
    assert listing(first.parent) == ["r001"]
    assert contents(first) == published


@pytest.mark.parametrize(("seeds", "releases"), [((0, 0), ["r001"]), ((0, 1), ["r001", "r002"])])
def test_two_runs_at_once(cli, tmp_path, seeds, releases):
    configs = [
        country().write(tmp_path / name, simulation={"replicates": 0, "seed": seed})
        for name, seed in zip("ab", seeds, strict=True)
    ]
    meeting, year = tmp_path / "meeting", tmp_path / "out" / "2001"
    meeting.mkdir()
    processes = [start(f"meet:{meeting}", config, year.parent) for config in configs]
    said = [process.communicate(timeout=180) for process in processes]

    assert [process.returncode for process in processes] == [0, 0], said
    assert len(listing(meeting)) == 2
    assert listing(year) == releases
    assert all_verify(cli, year)
    for (out, _), seed in zip(said, seeds, strict=True):
        [named] = [name for name in releases if f"is in {year / name}" in out]
        assert manifest(year / named)["configuration"]["simulation"]["seed"] == seed
    if len(releases) == 2:
        assert manifest(year / "r002")["revision"]["previous"] == "r001"


def test_clearing_up_spares_a_release_that_is_being_written(tmp_path):
    def write(folder):
        (folder / "half").touch()
        ReleaseStore(tmp_path).remove_leftovers()
        (folder / "other half").touch()

    assert ReleaseStore(tmp_path).add_release_after(None, write)
    assert listing(tmp_path / "r001") == ["half", "other half"]


def test_releases_are_ordered_by_number(tmp_path):
    for name in ("r999", "r1000", "r1001 copy", "reports"):
        (tmp_path / name).mkdir()
    store = ReleaseStore(tmp_path)
    assert store.next_release_path(store.latest()).name == "r1001"
