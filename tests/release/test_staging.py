"""Releases, drafts, exports and series are written completely or not at all, and nobody else's file is lost."""

import errno
import fcntl
import hashlib
import io
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from countries import country, write_config
from releases import contents, listing, manifest, run
from wardlife.config import load_config
from wardlife.core.errors import Code, InputError
from wardlife.core.windows import Window
from wardlife.production.series import write_series
from wardlife.release import copies, staging
from wardlife.release.opening import open_release
from wardlife.release.store import ReleaseStore

KEPT = Path(__file__).with_name("format_1") / "r002"
QUICK = {"simulation": {"replicates": 0}}
EARLIER = {
    "life_expectancy.parquet": b"1",
    "same.csv": b"=",
    "internal/a": b"2",
    "internal/unprotected/b": b"3",
}
LATER = {"life_expectancy.parquet": b"4", "same.csv": b"=", "report.html": b"5", "internal/a": b"6"}
KINDS = ["release", "first draft", "later draft", "export", "series", "series without csv"]


def sealed(files, release="draft"):
    """The files, and a manifest that lists them."""
    outputs = {
        name: {"sha256": hashlib.sha256(each).hexdigest(), "bytes": len(each)} for name, each in files.items()
    }
    return files | {
        "manifest.json": json.dumps(manifest(KEPT) | {"release": release, "outputs": outputs}).encode()
    }


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def public(files):
    return {name: content for name, content in files.items() if "/" not in name}


def tree(folder):
    """Every file and subfolder, hidden or not."""
    return contents(folder) | {
        path.relative_to(folder).as_posix(): None for path in folder.rglob("*") if path.is_dir()
    }


def visible(folder):
    return {name: content for name, content in contents(folder).items() if not name.startswith(".")}


def draft(folder, meanwhile=lambda: None):
    copies.prepare_draft_folder(folder)
    meanwhile()
    copies.write_draft(folder, lambda empty: put(empty, sealed(LATER)))


def add_release(folder):
    store = ReleaseStore(folder)
    store.remove_leftovers()
    if store.latest() is None:
        store.add_release_after(None, lambda empty: put(empty, sealed(LATER, "r001")))


class Output:
    """One kind of output: how to write it, and what its folder holds before and after."""

    def __init__(self, kind, home):
        self.folders = (home / f"out{number}" for number in itertools.count())
        self.before = {}
        if kind == "release":
            self.write = add_release
            self.after = {f"r001/{name}": each for name, each in sealed(LATER, "r001").items()}
        elif kind == "export":
            release = open_release(put(home / "release", sealed(LATER, "r001")))
            self.write = lambda folder: copies.export(release, folder)
            self.after = public(sealed(LATER, "r001"))
        elif "draft" in kind:
            self.write, self.after = draft, sealed(LATER)
            self.before = sealed(EARLIER) if kind == "later draft" else {}
        else:
            config = load_config(
                write_config(home, publish={"formats": ["csv" if kind == "series" else "parquet"]})
            )
            releases = [open_release(KEPT)]
            self.write = lambda folder: write_series(releases, folder, Window(2001, 2001), config)
            self.write(home / "undisturbed")
            self.after = contents(home / "undisturbed")
            endings = ("parquet", "csv", "csv-metadata.json")
            self.before = {f"time_series_2001.{ending}": b"earlier" for ending in endings}
            assert len(self.after) == (6 if kind == "series" else 2)  # The series and its revisions.
        self.tree_before, self.tree_after = (
            tree(put(next(self.folders), each)) for each in (self.before, self.after)
        )

    def new_folder(self):
        return put(next(self.folders), self.before)


@pytest.fixture(params=KINDS)
def output(request, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # Thousands of real flushes would be slow.
    return Output(request.param, tmp_path)


def at_every_step(work, act):
    """Do some work, calling `act(step, operation)` just before and just after each operation that can change a disk."""
    steps, busy = itertools.count(), threading.Lock()

    def call(name):
        if busy.acquire(blocking=False):
            try:
                act(next(steps), name)
            finally:
                busy.release()

    def watch(name, operation):
        def watched(*arguments, **options):
            if name == "open" and "w" not in (arguments[1:2] or [options.get("mode", "r")])[0]:
                return operation(*arguments, **options)
            call(name)
            result = operation(*arguments, **options)
            try:
                call(name)
            except BaseException:
                if name == "open":
                    result.close()
                raise
            return result

        return watched

    with pytest.MonkeyPatch.context() as patch:
        for name in ("mkdir", "replace", "unlink", "rmdir", "fsync"):
            patch.setattr(os, name, watch(name, getattr(os, name)))
        patch.setattr(io, "open", watch("open", io.open))
        patch.setattr("builtins.open", watch("open", open))
        work()


def states_of(output, folder, work):
    """Copies of the folder at each step of the work: what a kill at that step would leave."""
    states, seen = [], []

    def copy(*_):
        if folder.exists() and (state := tree(folder)) not in seen:
            seen.append(state)
            states.append(shutil.copytree(folder, next(output.folders)))

    at_every_step(lambda: work(folder), copy)
    return states


def test_after_a_kill_at_any_step_the_same_command_clears_up_and_runs(output):
    states = [
        each
        for each in states_of(output, output.new_folder(), output.write)
        if tree(each) != output.tree_after
    ]
    assert len(states) > 8
    for folder in states:
        shown = visible(folder)
        assert shown.items() <= output.before.items() or shown.items() <= output.after.items()
        if any(name.endswith("manifest.json") for name in shown):
            assert shown in (output.before, output.after)
        output.write(folder)
        assert tree(folder) == output.tree_after


@pytest.mark.slow
def test_clearing_up_gives_all_or_nothing_even_if_it_is_itself_killed_at_any_step(output):
    for killed in states_of(output, output.new_folder(), output.write):
        killed_again = states_of(output, killed, staging.recover)
        assert tree(killed) in (output.tree_before, output.tree_after)
        for folder in killed_again:
            staging.recover(folder)
            assert tree(folder) == tree(killed)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.EIO, "Input/output error")], ids=type)
def test_ctrl_c_or_a_disk_error_at_any_step_gives_all_or_nothing(output, fault):
    operations = []
    folder = output.new_folder()
    at_every_step(lambda: output.write(folder), lambda _, name: operations.append(name))
    for step, operation in enumerate(operations):

        def fail(now, _, step=step):
            if now == step:
                raise fault

        folder = output.new_folder()
        try:
            at_every_step(lambda folder=folder: output.write(folder), fail)
        except type(fault):
            assert visible(folder) in (output.before, output.after), step
        else:
            assert visible(folder) == output.after, step
        if (
            operation != "replace"
        ):  # A fault in the clearing up itself may leave hidden files for the next run.
            staging.recover(folder)
        assert tree(folder) in (output.tree_before, output.tree_after), step


def test_a_stop_that_comes_while_the_files_are_flushed_publishes_nothing(output, monkeypatch):
    folder = output.new_folder()
    monkeypatch.setattr(
        os, "fsync", lambda _: monkeypatch.setattr(staging, "raise_if_stopped", lambda: sys.exit(143))
    )
    with pytest.raises(SystemExit):
        output.write(folder)
    assert (tree(folder), folder.exists()) == (output.tree_before, bool(output.before))


def test_each_file_is_flushed_once_and_before_any_rename(output, monkeypatch):
    folder, flushed = output.new_folder(), []

    def flush(descriptor):
        if visible(folder) == output.before:
            flushed.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", flush)
    output.write(folder)
    assert [flushed.count((folder / name).stat().st_ino) for name in output.after] == [1] * len(output.after)


def test_only_the_output_folder_is_touched_so_it_may_be_current_linked_mounted_or_in_a_locked_parent(
    output, tmp_path, monkeypatch
):
    folder = put(tmp_path / "parent" / "folder", output.before)
    folder.mkdir(parents=True, exist_ok=True)
    identity = folder.stat().st_ino
    monkeypatch.chdir(folder)

    def check(*_):
        assert (listing(folder.parent), folder.stat().st_ino) == (["folder"], identity)

    at_every_step(lambda: output.write(Path()), check)
    assert tree(folder) == output.tree_after

    linked = output.new_folder()
    linked.mkdir(exist_ok=True)
    (tmp_path / "link").symlink_to(linked)
    output.write(tmp_path / "link")
    assert ((tmp_path / "link").is_symlink(), tree(linked)) == (True, output.tree_after)


@pytest.mark.parametrize(
    "write", [copies.write_draft, lambda folder, fill: ReleaseStore(folder).add_release_after(None, fill)]
)
def test_a_writer_that_raises_at_its_very_end_leaves_no_trace(tmp_path, write):
    def fill(empty):
        put(empty, sealed(LATER))
        raise InputError

    with pytest.raises(InputError):
        write(tmp_path / "out" / "2001", fill)
    assert listing(tmp_path) == []


@pytest.mark.parametrize("earlier", [{}, sealed(EARLIER)], ids=["first", "later"])
@pytest.mark.parametrize(
    "name", ["notes.txt", ".notes", "internal/notes.txt", "internal/unprotected/b", "mine/a"]
)
def test_a_file_saved_in_the_draft_folder_during_the_run_stays(tmp_path, earlier, name):
    draft(put(tmp_path, earlier), meanwhile=lambda: put(tmp_path, {name: b"mine"}))
    assert contents(tmp_path) == sealed(LATER) | {name: b"mine"}


@pytest.mark.parametrize("earlier", [{}, sealed(EARLIER)], ids=["first", "later"])
@pytest.mark.parametrize("name", ["life_expectancy.parquet", "report.html", "internal/a", "manifest.json"])
def test_a_file_saved_under_a_name_that_the_draft_needs_stays_and_the_draft_is_refused(
    tmp_path, earlier, name
):
    with pytest.raises(InputError, match="so it was kept") as refused:
        draft(put(tmp_path, earlier), meanwhile=lambda: put(tmp_path, {name: b"mine"}))
    assert refused.value.problems[0].code == Code.UNUSABLE_FOLDER
    assert contents(tmp_path) == earlier | {name: b"mine"}


def test_a_file_of_the_earlier_draft_that_is_saved_over_at_the_last_moment_stays(tmp_path):
    def save(_, operation):
        if operation == "fsync":
            put(tmp_path, {"internal/a": b"mine"})

    put(tmp_path, sealed(EARLIER))
    with pytest.raises(InputError, match="so it was kept"):
        at_every_step(lambda: draft(tmp_path), save)
    assert contents(tmp_path) == sealed(EARLIER) | {"internal/a": b"mine"}


def test_a_file_saved_after_a_kill_stays(tmp_path):
    output = Output("later draft", tmp_path)
    for folder in states_of(output, output.new_folder(), output.write):
        put(folder, {"life_expectancy.parquet": b"mine"})
        with pytest.raises(InputError, match="is not empty"):
            draft(folder)
        assert (folder / "life_expectancy.parquet").read_bytes() == b"mine"


def test_a_folder_that_is_not_empty_is_refused_with_what_it_holds(tmp_path):
    put(
        tmp_path,
        sealed(EARLIER) | {".notes": b"", "internal/mine": b"", "same.csv": b"edited", ".DS_Store": b""},
    )
    (tmp_path / "lost+found").mkdir()
    with pytest.raises(InputError) as refused:
        draft(tmp_path)
    assert refused.value.problems[0].examples == (".notes", "internal/mine", "same.csv")


@pytest.mark.parametrize("moved", range(5))
@pytest.mark.parametrize("kind", ["first draft", "export"])
def test_what_version_1_3_left_when_killed_among_its_renames_is_cleared_up(tmp_path, kind, moved):
    output = Output(kind, tmp_path)
    names = sorted(output.after, key=lambda name: name == "manifest.json")
    hidden = f".wardlife-staging-{'0' * 32}"
    left = {
        (name if name in names[:moved] else f"{hidden}/{name}"): each for name, each in output.after.items()
    }
    folder = put(output.new_folder(), left | {".wardlife-lock": b""})
    output.write(folder)
    assert tree(folder) == output.tree_after


def test_clearing_up_after_version_1_3_deletes_only_what_it_can_show_to_be_its_own(tmp_path):
    staged = {f".wardlife-staging-0/{name}": each for name, each in sealed(LATER).items()}
    staging.recover(put(tmp_path / "draft", staged | {"same.csv": b"=", "report.html": b"mine"}))
    assert tree(tmp_path / "draft") == {"report.html": b"mine"}

    staged = {f".wardlife-staging-0/{name}": each for name, each in sealed(LATER, "r001").items()}
    staging.recover(put(tmp_path / "2001", staged | {"same.csv": b"="}))
    assert tree(tmp_path / "2001") == {"same.csv": b"="}


@pytest.mark.parametrize("first_fails", [False, True])
def test_of_two_exports_to_one_new_folder_at_once_only_one_succeeds(tmp_path, monkeypatch, first_fails):
    files = [sealed(LATER, "r001"), sealed({"life_expectancy.parquet": b"7", "other.csv": b"8"}, "r002")]
    first, second = (open_release(put(tmp_path / name, each)) for name, each in zip("ab", files, strict=True))
    folder, waiting, later = tmp_path / "public", threading.Event(), []
    flock, commit = fcntl.flock, copies.commit

    def note_waiting(*arguments):
        try:
            flock(*arguments)
        except BlockingIOError:
            tries.append(None)
            if len(tries) > 1:  # The first try is only to clear up.
                waiting.set()
            raise

    def start_the_second(hidden):
        if not later:
            later.append(pool.submit(copies.export, second, folder))
            assert waiting.wait(60)
            if first_fails:
                raise OSError(errno.EIO, "Input/output error")
        commit(hidden)

    tries = []
    monkeypatch.setattr(fcntl, "flock", note_waiting)
    monkeypatch.setattr(copies, "commit", start_the_second)
    with ThreadPoolExecutor() as pool:
        errors = [pool.submit(copies.export, first, folder).exception(), later[0].exception()]
    assert [type(each) for each in errors] == (
        [OSError, type(None)] if first_fails else [type(None), InputError]
    )
    assert first_fails or "is not empty" in str(errors[1])
    assert tree(folder) == public(files[first_fails])


@pytest.mark.parametrize(
    "place", ["out/2001/r002", "out/2002/r001", "out/2001/r002/copy", "link/r002", "out/2003/r001"]
)
def test_no_draft_or_export_goes_where_it_would_be_taken_for_a_release(cli, tmp_path, place):
    release = put(tmp_path / "out" / "2001" / "r001", sealed(LATER, "r001"))
    (tmp_path / "link").symlink_to(release.parent)
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "out" / "2003").symlink_to(tmp_path / "elsewhere")
    before = tree(tmp_path)
    done = cli("export", release, tmp_path / place)
    assert (done.status, "would be taken for a release" in done.err) == (2, True)
    with pytest.raises(InputError, match="would be taken for a release"):
        draft(tmp_path / place)
    assert tree(tmp_path) == before


@pytest.mark.parametrize("kind", ["release", "draft", "export", "series"])
def test_a_disk_with_no_file_locks_is_named_before_the_work(cli, tmp_path, monkeypatch, kind):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    config, folder = country().write(tmp_path, **QUICK), tmp_path / "new" / "folder"
    before = tree(tmp_path)
    monkeypatch.setattr(fcntl, "flock", no_locks)
    done = cli(
        *{
            "release": ("run", config, "--year", 2001, "--direct", "--out", folder),
            "draft": (
                "run",
                config,
                "--year",
                2001,
                "--direct",
                "--out",
                tmp_path / "out",
                "--draft",
                folder,
            ),
            "export": ("export", KEPT, folder),
            "series": ("backfill", config, "--years", "2001-2002", "--direct", "--out", folder),
        }[kind]
    )
    [said] = done.err.splitlines()
    assert (done.status, str(folder) in said, "working file locks" in said) == (1, True, True)
    assert tree(tmp_path) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "stop", "status"),
    [
        ("draft", "SIGKILL", -signal.SIGKILL),
        ("export", "SIGKILL", -signal.SIGKILL),
        ("export", "SIGINT", 130),
    ],
)
def test_a_real_signal_among_the_renames_and_then_the_same_command(cli, tmp_path, command, stop, status):
    config, folder = country().write(tmp_path, **QUICK), tmp_path / "copy"
    arguments = ["export", run(cli, config), folder]
    if command == "draft":
        arguments = [
            "run",
            config,
            "--year",
            "2001",
            "--direct",
            "--out",
            tmp_path / "out",
            "--draft",
            folder,
        ]
        assert cli(*arguments).status == 0
    fault = rf"{stop}:os.rename .*\.new/quantities"
    stopped = subprocess.run(
        [sys.executable, Path(__file__).with_name("faulty_run.py"), fault, *arguments],
        capture_output=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # A shell's background jobs ignore it.
    )
    assert (stopped.returncode, folder.exists()) == (status, stop == "SIGKILL")
    assert (cli(*arguments).status, cli("verify", folder).status) == (0, 0)
    assert not list(folder.glob(".*"))
