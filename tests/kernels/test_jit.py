import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pandas as pd
import pytest
from numba.core.caching import FunctionCache, IndexDataCacheFile

import wardlife
import wardlife_kernels
from countries import country
from releases import WARDLIFE, run
from wardlife_kernels.jit import kernel

INNER = "from wardlife_kernels.jit import kernel\n@kernel\ndef {name}():\n    return {value}\n"
OUTER = """
from wardlife_kernels.inner import {name}
from wardlife_kernels.jit import kernel
@kernel
def outer():
    return {name}()
"""
FIRST_WIDTH = """
from wardlife_kernels.jit import kernel
@kernel
def first_width(bands):
    return bands.widths[0]
def outer():
    import numpy as np
    from wardlife_kernels.schedule import Bands
    return first_width(Bands(ages=np.zeros(1), widths=np.full(1, 5.0), a=np.full(1, 0.1), constant_hazard=False))
"""
CALL = """
from wardlife_kernels.jit import on_compilation
from wardlife_kernels.outer import outer
told = []
with on_compilation(lambda: told.append(1)):
    print(outer(), "compiled" if told else "cached")
"""
needs_compiler = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def package(tmp_path):
    """A copy of the kernels package with an empty cache, and with one more kernel that calls another."""
    source, copy = Path(wardlife_kernels.__file__).parent, tmp_path / "wardlife_kernels"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    write_kernels(copy)
    return copy


def write_kernels(package, name="inner", value=1):
    (package / "inner.py").write_text(INNER.format(name=name, value=value))
    (package / "outer.py").write_text(OUTER.format(name=name))


def run_outer(package, first="", **environment):
    environment = {
        name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"
    } | environment
    command = [sys.executable, "-B", "-c", first + CALL]
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.mark.slow
def test_cache_is_reused_until_a_kernel_in_another_file_changes(package):
    assert [run_outer(package), run_outer(package)] == ["1 compiled", "1 cached"]
    write_kernels(package, value=2)
    assert run_outer(package) == "2 compiled"


@pytest.mark.slow
def test_reordering_the_fields_of_bands_does_not_reuse_the_cache(package):
    (package / "outer.py").write_text(FIRST_WIDTH)
    assert [run_outer(package), run_outer(package)] == ["5.0 compiled", "5.0 cached"]
    schedule, widths, shares = package / "schedule.py", "    widths: Floats\n", "    a: Floats\n"
    before, between, after = schedule.read_text("utf-8").replace(shares, widths).split(widths)
    schedule.write_text(before + shares + between + widths + after, "utf-8")
    assert run_outer(package) == "5.0 compiled"


@pytest.mark.slow
def test_files_of_an_earlier_version_are_deleted_and_no_others(package):
    run_outer(package)
    folder = package / "__pycache__"
    earlier = set(folder.iterdir())
    others = {folder / "inner.cpython-311.pyc", folder / "own.cached_by_numba-3.py311.nbi"}
    for file in others:
        file.touch()
    write_kernels(package, name="renamed")
    assert [run_outer(package), run_outer(package)] == ["1 compiled", "1 cached"]
    left = set(folder.iterdir())
    assert left >= others
    assert not left & earlier
    assert len(left - others) == len(earlier) == 8  # Two kernels: an index, the code, and a checksum of each.


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(package):
    blocked = package / "__pycache__"
    blocked.write_text("a file, so that no folder can be made here or below, even by root")
    assert run_outer(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "1 compiled"


@pytest.mark.slow
@pytest.mark.usefixtures("unmeasured_subprocesses")
def test_kernels_run_where_the_disk_takes_the_index_and_not_the_code(package):
    pytest.importorskip("resource")
    small_files = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    assert run_outer(package, small_files) == "1 compiled"
    assert {file.suffix for file in (package / "__pycache__").iterdir()} == {".nbi"}
    assert [run_outer(package), run_outer(package)] == ["1 compiled", "1 cached"]


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """A function that declares the same kernel afresh, as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    numba.config.reload_config()

    def declare():
        def doubled(value):
            return 2 * value

        doubled.__qualname__ = "doubled"
        return kernel(doubled)

    yield declare
    monkeypatch.undo()
    numba.config.reload_config()


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@needs_compiler
@pytest.mark.parametrize(
    ("owner", "step", "number"),
    [
        (FunctionCache, "save_overload", errno.ENOSPC),
        (FunctionCache, "save_overload", errno.EROFS),
        (FunctionCache, "load_overload", errno.EIO),
        (Path, "write_bytes", errno.EACCES),
    ],
)
def test_a_disk_error_in_the_cache_does_not_stop_a_kernel(new_kernel, monkeypatch, owner, step, number):
    monkeypatch.setattr(owner, step, failing(number))
    assert new_kernel()(21) == 42


@needs_compiler
def test_a_save_that_fails_half_way_never_leads_to_the_code_of_other_types(new_kernel, monkeypatch, tmp_path):
    new_kernel()(21)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    doubled = new_kernel()
    # The new index gives the code for floats the file that still holds the code for integers.
    with monkeypatch.context() as full_disk:
        full_disk.setattr(IndexDataCacheFile, "_save_data", failing(errno.ENOSPC))
        doubled(1.25)
    doubled(True)
    assert new_kernel()(1.25) == 2.5


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "altered inside": lambda content: (
        content[:150] + bytes(byte ^ 1 for byte in content[150:-60]) + content[-60:]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "damage"), [("nbi", "cut short"), *(("nbc", name) for name in DAMAGE)])
def test_a_damaged_cache_file_is_compiled_again_once(package, ending, damage):
    run_outer(package)
    files = list(package.glob(f"__pycache__/*.{ending}"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run_outer(package), run_outer(package)] == ["1 compiled", "1 cached"]


@pytest.mark.slow
def test_a_release_is_the_same_with_the_compiler_off(cli, tmp_path):
    land = country()
    land.areas["deprivation"] = [3, 1, 4, 1, 5, 9, 2, 6]
    (tmp_path / "health.csv").write_text(
        "area_code,sex,age,respondents,unhealthy\n"
        "national,male,0,400,50\nnational,male,65,200,70\nnational,female,0,500,40\nnational,female,65,300,90\n"
    )
    config = land.write(
        tmp_path,
        input={"health": "health.csv"},
        method={"preset": "ons-current"},
        simulation={"replicates": 40, "quantities": ["survival:60-80"]},
        models={"run": ["hierarchical", "fines", "fines-offset"]},
    )
    compiled = run(cli, config)
    command = [*WARDLIFE, "run", config, "--year", "2001", "--out", tmp_path / "plain", "--direct"]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    plain = wardlife.open_release(tmp_path / "plain/2001/r001").tables
    assert {"modelled", "healthy_life_expectancy", "comparisons"} < set(plain)
    for name, table in wardlife.open_release(compiled).tables.items():
        pd.testing.assert_frame_equal(plain[name], table, rtol=1e-9, obj=name)
