import sys
from types import SimpleNamespace

import psutil
import pytest

from ammd_opt.core import limits
from ammd_opt.core.budget import Budget

V1 = "4:cpu,cpuacct:/docker/x\n3:memory:/docker/x\n0::/\n"
CONTAINERS = {
    "no cgroups": (None, {}, (9000, 8)),
    "v2": (
        "0::/\n",
        {
            "memory.max": "1000\n",
            "memory.stat": "anon 300\nfile 500\n",
            "cpu.max": "150000 100000\n",
        },
        (700, 2),
    ),
    "v2 without limits": (
        "0::/\n",
        {"memory.max": "max\n", "memory.stat": "anon 300\n", "cpu.max": "max 100000\n"},
        (9000, 8),
    ),
    "v2, limited above the process's own group": (
        "0::/job/step\n",
        {
            "job/memory.max": "1000\n",
            "job/memory.stat": "anon 400\n",
            "job/cpu.max": "10000 100000\n",
            "job/step/memory.max": "5000\n",
            "job/step/memory.stat": "anon 100\n",
            "job/step/cpu.max": "400000 100000\n",
        },
        (600, 1),
    ),
    "v1, with the container's group mounted as the top": (
        V1,
        {
            "memory/memory.limit_in_bytes": "1000\n",
            "memory/memory.stat": "rss 1\ntotal_rss 200\n",
            "cpu/cpu.cfs_quota_us": "300000\n",
            "cpu/cpu.cfs_period_us": "100000\n",
        },
        (800, 3),
    ),
    "v1 without limits": (
        V1,
        {
            "memory/docker/x/memory.limit_in_bytes": "9223372036854771712\n",
            "memory/docker/x/memory.stat": "total_rss 200\n",
            "cpu/docker/x/cpu.cfs_quota_us": "-1\n",
            "cpu/docker/x/cpu.cfs_period_us": "100000\n",
        },
        (9000, 8),
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_ulimit_counts_as_free_memory(monkeypatch):
    limit = psutil.Process().memory_info().vms + 2**28
    monkeypatch.setattr("resource.getrlimit", lambda kind: (limit, limit))
    assert 2**27 < limits.free_memory() < 2**28


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_limits_memory_and_threads(name, tmp_path, monkeypatch):
    membership, files, expected = CONTAINERS[name]
    files = {f"sys/fs/cgroup/{path}": text for path, text in files.items()}
    for path, text in (files | {"proc/self/cgroup": membership}).items():
        if text is not None:
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_text(text)
    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=9000))
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(limits, "_cpu_quota", limits._cpu_quota.__wrapped__)
    assert (limits.free_memory(), Budget().threads) == expected
