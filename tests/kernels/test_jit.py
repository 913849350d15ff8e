import os
import subprocess
import sys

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
