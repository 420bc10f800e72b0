import os

import pytest

from streammerge.sizes import MIB
from streammerge.stream import machine


@pytest.fixture
def root_with(tmp_path, monkeypatch):
    """A made-up root folder, on a machine with 12 CPUs and no SLURM."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(12)), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return str(tmp_path)

    return make


@pytest.fixture
def cpus_with(root_with):
    return lambda files: machine.usable_cpus(root_with(files))


@pytest.fixture
def megabytes_with(root_with):
    return lambda files: (limit := machine.memory_limit(root_with(files))) and limit.size / MIB


def test_affinity(cpus_with):
    assert cpus_with({}) == 12


@pytest.mark.parametrize(("own", "parent", "cpus"), [("max", "max", 12), ("250000", "max", 3), ("max", "50000", 1)])
def test_cgroup_version_2(cpus_with, own, parent, cpus):
    files = {"sys/fs/cgroup/jobs/7/cpu.max": f"{own} 100000\n", "sys/fs/cgroup/jobs/cpu.max": f"{parent} 100000\n"}
    assert cpus_with({"proc/self/cgroup": "0::/jobs/7\n"} | files) == cpus


@pytest.mark.parametrize(("quota", "cpus"), [("-1", 12), ("400000", 4)])
def test_cgroup_version_1_in_a_container(cpus_with, quota, cpus):
    files = {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": f"{quota}\n", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n"}
    assert cpus_with({"proc/self/cgroup": "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n"} | files) == cpus


@pytest.mark.parametrize(("allocation", "cpus"), [("5", 5), ("64", 12), ("4(x2)", 12)])
def test_slurm(cpus_with, monkeypatch, allocation, cpus):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", allocation)
    assert cpus_with({}) == cpus


@pytest.mark.parametrize(
    ("mountinfo", "folder"),
    [
        ("", "sys/fs/cgroup/cpu,cpuacct/docker/a/job"),
        ("33 32 0:30 / /my\\040cgroups rw shared:9 - cgroup none rw,cpuacct,cpu\n", "my cgroups/docker/a"),
        (
            "33 32 0:30 /docker/a /sys/fs/cgroup/cpuacct,cpu ro - cgroup cgroup rw,cpuacct,cpu\n",
            "sys/fs/cgroup/cpuacct,cpu/job",
        ),
    ],
)
def test_cgroup_version_1_wherever_it_is_mounted(cpus_with, mountinfo, folder):
    files = {f"{folder}/cpu.cfs_quota_us": "300000\n", f"{folder}/cpu.cfs_period_us": "100000\n"}
    assert (
        cpus_with({"proc/self/cgroup": "4:cpu,cpuacct:/docker/a/job\n", "proc/self/mountinfo": mountinfo} | files) == 3
    )


@pytest.mark.parametrize(
    ("group", "files", "megabytes"),
    [
        ("0::/a/b", {"a/b/memory.max": "max"}, None),
        ("0::/a/b", {"a/b/memory.max": 300 * MIB, "a/memory.max": 200 * MIB, "c/memory.max": MIB}, 200),
        ("0::/", {"memory.max": "max", "memory.high": 150 * MIB}, 150),
        ("0::/../outside", {"memory.max": MIB}, None),
        ("5:memory:/a", {"memory/a/memory.limit_in_bytes": 9223372036854771712}, None),
        ("5:memory:/docker/a\n0::/", {"memory/memory.limit_in_bytes": 200 * MIB}, 200),
        (
            "5:memory:/",
            {"memory/memory.limit_in_bytes": 1 << 62, "memory/memory.stat": f"rss 1\nhierarchical_memory_limit {MIB}"},
            1,
        ),
    ],
)
def test_a_cgroups_memory_limit(megabytes_with, group, files, megabytes):
    files = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    assert megabytes_with({"proc/self/cgroup": f"{group}\n"} | files) == megabytes


@pytest.mark.parametrize(
    ("variables", "megabytes"),
    [
        ({"MEM_PER_NODE": "200"}, 200),
        ({"MEM_PER_NODE": "0"}, 900),
        ({"MEM_PER_NODE": "4000"}, 900),
        ({"MEM_PER_CPU": "100"}, 100),
        ({"MEM_PER_CPU": "100", "CPUS_PER_TASK": "2"}, 200),
        ({"MEM_PER_CPU": "100", "CPUS_PER_TASK": "2", "CPUS_ON_NODE": "4"}, 400),
    ],
)
def test_slurms_memory_limit_beside_a_cgroups(megabytes_with, monkeypatch, variables, megabytes):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert megabytes_with({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": str(900 * MIB)}) == megabytes
