"""A disk error while a release is read is not called damage."""

import errno
import io
import os
import shutil
from pathlib import Path

import pytest

from wardlife.core.errors import Code, InputError
from wardlife.release.opening import damaged_files, open_release, read_table_in_batches

KEPT = Path(__file__).with_name("format_1") / "r002"
TABLE = "life_expectancy.parquet"


def fail_to_read(monkeypatch, name, number, sound_openings=0):
    """Make reads of one file fail as the operating system does, with no file name in the error."""
    open_file, openings = Path.open, []

    class Failing(io.FileIO):
        def read(self, *_):
            raise OSError(number, os.strerror(number))

        readinto = read

    def opening(path, *arguments, **options):
        if path.name == name:
            openings.append(path)
            if len(openings) > sound_openings:
                return Failing(path)
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", opening)


@pytest.mark.parametrize("number", [errno.EIO, errno.ESTALE])
@pytest.mark.parametrize(
    ("name", "sound_openings", "read"),
    [
        ("manifest.json", 0, lambda: open_release(KEPT)),
        (TABLE, 0, lambda: damaged_files(open_release(KEPT))),
        (TABLE, 0, lambda: open_release(KEPT).life_expectancy),
        (TABLE, 1, lambda: open_release(KEPT).life_expectancy),
        (TABLE, 1, lambda: list(read_table_in_batches(open_release(KEPT), "life_expectancy", ["sex"]))),
    ],
)
def test_a_disk_error_is_raised_with_the_name_of_the_file(monkeypatch, number, name, sound_openings, read):
    fail_to_read(monkeypatch, name, number, sound_openings)
    with pytest.raises(OSError) as raised:
        read()
    assert (raised.value.errno, raised.value.filename) == (number, str(KEPT / name))


def test_export_and_verify_do_not_call_a_disk_error_damage(cli, monkeypatch, tmp_path):
    fail_to_read(monkeypatch, TABLE, errno.EIO)
    for done in (cli("verify", KEPT), cli("export", KEPT, tmp_path / "public")):
        assert (done.status, TABLE in done.err, "damaged" in done.err) == (1, True, False)


def test_a_missing_or_forbidden_file_is_a_problem(monkeypatch, tmp_path):
    release = shutil.copytree(KEPT, tmp_path / "copy")
    (release / "quantities.parquet").unlink()
    fail_to_read(monkeypatch, TABLE, errno.EACCES)
    assert {Path(each.source).name: each.code for each in damaged_files(open_release(release))} == {
        TABLE: Code.UNREADABLE_FILE,
        "quantities.parquet": Code.DAMAGED_RELEASE,
    }
    fail_to_read(monkeypatch, "manifest.json", errno.EACCES)
    with pytest.raises(InputError, match=r"manifest\.json: cannot be read: Permission denied"):
        open_release(release)
