"""The number of threads follows the CPU quota and affinity of the process, unless the user has set it."""

import os
import subprocess
import sys
from functools import partial

import pytest

from wardlife_kernels import threads
from wardlife_kernels.threads import cpu_quota, thread_count, using_threads

V1 = "4:memory:/other\n3:cpuset:/other\n2:cpu,cpuacct:/docker/abc\n0::/\n"


def system(root, memberships, files):
    """Lay out `proc/self/cgroup`, and these files under `sys/fs/cgroup`."""
    texts = {"proc/self/cgroup": memberships} | {
        f"sys/fs/cgroup/{name}": text for name, text in files.items()
    }
    for name, text in texts.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def v1_quota(group, quota, period=100_000):
    return {f"cpu/{group}/cpu.cfs_quota_us": quota, f"cpu/{group}/cpu.cfs_period_us": period}


QUOTAS = {
    "v2": ("0::/", {"cpu.max": "200000 100000"}, 2),
    "v2, part of a core": ("0::/", {"cpu.max": "10000 100000"}, 1),
    "v2, rounded up": ("0::/", {"cpu.max": "110000 50000"}, 3),
    "v2, no quota": ("0::/", {"cpu.max": "max 100000"}, None),
    "v2, own group": ("0::/a/b", {"a/cpu.max": "800000 100000", "a/b/cpu.max": "300000 100000"}, 3),
    "v2, enclosing group": ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000"}, 2),
    "v2, another group": ("0::/a", {"b/cpu.max": "100000 100000"}, None),
    "v1": (V1, v1_quota("docker/abc", 400_000) | v1_quota(".", -1), 4),
    "v1, own group mounted as the top": (V1, v1_quota(".", 150_000), 2),
    "v1, no quota": (V1, v1_quota("docker/abc", -1), None),
    "v1, group of another controller": (V1, v1_quota("other", 100_000), None),
    "v1, no period": (V1, {"cpu/cpu.cfs_quota_us": 100_000}, None),
    "empty file": ("0::/", {"cpu.max": ""}, None),
    "period of zero": ("0::/", {"cpu.max": "100000 0"}, None),
    "unknown format": ("something else", {}, None),
}


@pytest.mark.parametrize(("memberships", "files", "cores"), QUOTAS.values(), ids=QUOTAS)
def test_the_quota_is_the_tightest_of_the_groups_that_hold_the_process(tmp_path, memberships, files, cores):
    assert cpu_quota(system(tmp_path, memberships, files)) == cores


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert cpu_quota(tmp_path) is None


@pytest.mark.parametrize(
    ("quota", "variable", "count"),
    [("300000", "", 3), ("1600000", "", 8), ("max", "", 8), ("300000", "8", 8)],
)
def test_a_quota_lowers_the_count_of_eight_cores_unless_it_was_set(
    tmp_path, monkeypatch, quota, variable, count
):
    root = system(tmp_path, "0::/", {"cpu.max": f"{quota} 100000"})
    monkeypatch.setattr(threads, "cpu_quota", partial(cpu_quota, root))
    monkeypatch.setattr(threads.config, "NUMBA_NUM_THREADS", 8)
    monkeypatch.setenv("NUMBA_NUM_THREADS", variable)
    assert thread_count() == count
    with using_threads(5):
        assert thread_count() == 5


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
@pytest.mark.parametrize(("variables", "count"), [({}, "1"), ({"NUMBA_NUM_THREADS": "3"}, "3")])
def test_a_process_held_to_one_core_uses_one_thread_unless_it_was_set(variables, count):
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "from wardlife_kernels.threads import thread_count; print(thread_count())"
    )
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_NUM_THREADS"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment | variables, text=True)
    assert printed.strip() == count
