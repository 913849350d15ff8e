"""What is known to differ on Windows, simulated. None of it has been run there."""

import ast
import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import wardlife
from countries import country
from releases import WARDLIFE, listing
from wardlife.core.shell import shell_quoted
from wardlife.release.store import ReleaseStore

WINDOWS = SimpleNamespace(platform="win32")


def test_a_name_that_the_code_page_lacks_is_escaped(tmp_path):
    places = country()
    places.areas["area_name"] = "Glyndŵr Môn " + places.areas["area_code"]
    config = places.write(tmp_path, simulation={"replicates": 0})
    done = subprocess.run(
        [*WARDLIFE, "run", config, "--year", "2001", "--direct"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert (done.returncode, b"Glynd\\u0175r M\xf4n" in done.stdout) == (0, True), done.stderr


@pytest.fixture
def held(monkeypatch):
    """Another program holds the file for as many tries as the list has items."""
    tries, replace = [], Path.replace

    def unless_held(source, target):
        if tries:
            raise PermissionError(errno.EACCES, tries.pop())
        return replace(source, target)

    monkeypatch.setattr("wardlife.core.disk.sys", WINDOWS)
    monkeypatch.setattr("wardlife.core.disk.time", SimpleNamespace(sleep=lambda _: None))
    monkeypatch.setattr(Path, "replace", unless_held)
    return tries


def test_a_release_outlasts_a_virus_scanner(held, tmp_path):
    held += ["Access is denied"] * 3
    assert ReleaseStore(tmp_path).add_release_after(None, lambda folder: (folder / "table").touch())
    assert (held, listing(tmp_path)) == ([], ["r001"])


def test_a_file_that_stays_open_is_named(held, tmp_path):
    held += ["Access is denied"] * 100
    with pytest.raises(PermissionError, match=r"r001 \(Access is denied\).*Excel"):
        ReleaseStore(tmp_path).add_release_after(None, lambda folder: (folder / "table").touch())
    assert listing(tmp_path) == []


def test_no_text_is_written_with_the_line_ends_of_the_platform():
    careless = [
        f"{file.name}:{call.lineno}"
        for file in Path(wardlife.__file__).parent.rglob("*.py")
        if "write_text" in (source := file.read_text(encoding="utf-8"))
        for call in ast.walk(ast.parse(source))
        if isinstance(call, ast.Call) and getattr(call.func, "attr", "") == "write_text"
        if not {"encoding", "newline"} <= {keyword.arg for keyword in call.keywords}
    ]
    assert careless == []


@pytest.mark.parametrize(
    ("word", "typed"),
    [(r"C:\data\wards.toml", r"C:\data\wards.toml"), (r"My data\a", r'"My data\a"'), ("R&D", '"R&D"')],
)
def test_a_command_to_paste_suits_cmd(monkeypatch, word, typed):
    monkeypatch.setattr("wardlife.core.shell.sys", WINDOWS)
    assert shell_quoted(word) == typed


SERVER = """
import os
from wardlife.orchestration import temporary_server

async def look(home):
    os.chdir(home)
    print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), flush=True)

def removing(event, arguments):
    if event == "shutil.rmtree":
        print(not os.path.samefile(".", arguments[0]), flush=True)

import sys
sys.addaudithook(removing)
temporary_server._serve = look
temporary_server.main()
"""


def test_the_temporary_server_waits_on_no_standard_input_and_leaves_its_home_before_removing_it(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", SERVER], env=env, text=True, **pipes) as server:
        assert server.stdout.read().split() == ["True", "True"]
    assert listing(tmp_path) == []
