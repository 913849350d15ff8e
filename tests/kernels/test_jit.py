import os
import subprocess
import sys

import numba
import pandas as pd
import pytest

import wardlife
from countries import country
from releases import WARDLIFE, run
from wardlife_kernels.cache import LATEST_TRIED

INNER = "from wardlife_kernels.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
OUTER = """
from inner import inner
from wardlife_kernels.jit import kernel, on_compilation
@kernel
def outer():
    return inner()
told = []
with on_compilation(lambda: told.append(1)):
    print(outer(), "compiled" if told else "cached")
"""


def run_outer(folder, **environment):
    (folder / "outer.py").exists() or (folder / "outer.py").write_text(OUTER)
    environment = {
        name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"
    } | environment
    command = [sys.executable, "-B", folder / "outer.py"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.strip()


def test_cache_is_reused_until_a_kernel_in_another_file_changes(tmp_path):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert [run_outer(tmp_path), run_outer(tmp_path)] == ["1 compiled", "1 cached"]
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert run_outer(tmp_path) == "2 compiled"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file, so that no folder can be made here or below, even by root")
    assert run_outer(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "1 compiled"


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "altered inside": lambda content: (
        content[:150] + bytes(byte ^ 1 for byte in content[150:-60]) + content[-60:]
    ),
}


@pytest.mark.parametrize(("ending", "damage"), [("nbi", "cut short"), *(("nbc", name) for name in DAMAGE)])
def test_a_damaged_cache_file_is_compiled_again_once(tmp_path, ending, damage):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    run_outer(tmp_path)
    files = list(tmp_path.glob(f"__pycache__/*.{ending}"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run_outer(tmp_path), run_outer(tmp_path)] == ["1 compiled", "1 cached"]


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


def test_a_cached_kernel_loads_without_the_compiler(tmp_path):
    if numba.version_info.short > LATEST_TRIED:
        pytest.skip("this Numba is left to start its compiler")
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(f"{OUTER}import sys; print('numba.np.arraymath' in sys.modules)")
    assert [run_outer(tmp_path), run_outer(tmp_path)] == ["1 compiled\nTrue", "1 cached\nFalse"]
