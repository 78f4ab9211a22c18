import resource

import numpy as np
import psutil
import pytest

from lris_engine import LimitError, limits


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "CGROUP_MEMBERSHIP", tmp_path / "membership")

    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return make


def test_the_tightest_v2_group_counts_and_its_file_cache_is_free(cgroups):
    cgroups(
        {
            "membership": "0::/jobs/mine\n",
            "jobs/mine/memory.max": "max\n",
            "jobs/mine/memory.current": "100\n",
            "jobs/memory.max": "5000\n",
            "jobs/memory.current": "3000\n",
            "jobs/memory.stat": "anon 2000\ninactive_file 500\nactive_file 200\n",
        }
    )
    assert limits.available_memory() == 2700


def test_a_v1_container_sees_its_group_at_the_top(cgroups):
    cgroups(
        {
            "membership": "5:cpu:/x\n4:memory:/docker/abc\n",
            "memory/memory.limit_in_bytes": "9000\n",
            "memory/memory.usage_in_bytes": "1000\n",
        }
    )
    with pytest.raises(LimitError, match=r"The image needs about 20 kB.* 8 kB is available. Crop"):
        limits.require_memory(20_000, "The image", "Crop it.")


@pytest.mark.parametrize(
    ("kind", "use"), [(resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")]
)
def test_ulimit_counts(kind, use):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), use) + 10**8, before[1]))
    try:
        available = limits.available_memory()
    finally:
        resource.setrlimit(kind, before)
    assert 0.8e8 < available < 1.2e8


def test_disk_space_is_checked(tmp_path):
    limits.require_disk(1, tmp_path, "The run", "")
    with pytest.raises(LimitError, match="disk space"):
        limits.require_disk(1e18, tmp_path, "The run", "")


def test_a_failed_allocation_becomes_a_message():
    naming = limits.memory_errors_named("The run", "Lower the rank.")
    with pytest.raises(LimitError, match=r"ran out of memory.*Lower the rank"), naming:
        np.empty(2**55)
