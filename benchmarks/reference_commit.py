"""Take the commit that the speed targets are relative to out of git, so that it can run beside this checkout."""

import compileall
import os
import subprocess
from importlib.util import find_spec
from pathlib import Path

from measuring import HERE, Version

COMMIT = "3b285d1"
"""The release of version 1.3.0."""
SOURCE_ROOTS = ("pipeline", "kernels")


class CommitUnavailableError(Exception):
    """The reference commit cannot be run here. The message says why."""


def extract_reference_commit(folder: Path) -> Version:
    """Write the commit's files into a new folder, and give it a Numba cache of its own there."""
    if not find_spec("isal"):
        raise CommitUnavailableError(f"{COMMIT} needs the package isal, which the `dev` extra installs")
    folder.mkdir(exist_ok=True)
    archive = folder / "commit.tar"
    try:
        command = ["git", "archive", "--output", str(archive), COMMIT]
        subprocess.run(command, cwd=HERE.parent, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        message = (
            f"git cannot find {COMMIT} here. It needs a clone with its history (`git fetch --unshallow`)"
        )
        raise CommitUnavailableError(message) from error
    subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
    compile_modules(folder)
    paths = [*(str(folder / name) for name in SOURCE_ROOTS), *filter(None, [os.environ.get("PYTHONPATH")])]
    return Version(folder, {"PYTHONPATH": os.pathsep.join(paths), "NUMBA_CACHE_DIR": str(folder / "numba")})


def compile_modules(root: Path) -> None:
    """Compile a version's modules to bytecode, as an installation does. Python may be told never to keep it."""
    for name in SOURCE_ROOTS:
        compileall.compile_dir(root / name, quiet=1)
