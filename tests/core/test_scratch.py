import errno
import stat
import subprocess
import sys
import tempfile

import pytest

from countries import country
from releases import QUICK, listing, run
from wardlife.core.scratch import scratch_folder

HALTS_ON_ITS_COPY = """
import sys
from wardlife.cli import main

def halt(event, arguments):
    if event == "shutil.rmtree" and "wardlife-scratch" in str(arguments[0]):
        print(flush=True)
        sys.stdin.read()

sys.addaudithook(halt)
main()
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_copy_of_the_deaths_is_spared_while_its_run_lives_and_removed_once_it_is_killed(
    cli, temporary, tmp_path
):
    places = country()
    packed = places.write(tmp_path / "packed", input={"deaths": "deaths.csv.gz"})
    places.deaths.to_csv(packed.parent / "deaths.csv.gz", index=False)
    other = places.write(tmp_path / "other", **QUICK)
    (temporary / "wardlife-notes").mkdir()
    command = [sys.executable, "-c", HALTS_ON_ITS_COPY, "run", packed, "--year", "2001", "--direct"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=tmp_path) as process:
        process.stdout.readline()
        [copy] = temporary.glob("*/*.csv")
        assert stat.S_IMODE(copy.parent.stat().st_mode) == 0o700
        run(cli, other)
        assert copy.read_text().startswith("area_code,sex,year,age,deaths")
        process.kill()
    assert copy.exists()
    run(cli, other)
    assert listing(temporary) == ["wardlife-notes"]


def test_one_process_may_use_two_folders_at_once(temporary):
    with scratch_folder() as first, scratch_folder() as second:
        assert first.is_dir() and second.is_dir()
    assert listing(temporary) == []


def test_a_full_temporary_folder_is_named(temporary):
    with pytest.raises(OSError, match=f"No space left on device: '{temporary}'"), scratch_folder():
        raise OSError(errno.ENOSPC, "No space left on device")
