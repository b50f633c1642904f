import os
import subprocess
import sys

import pytest

from simstudy.errors import InputError, NoRoomError
from simstudy.geostat.resources import memory

GB = 10**9
JOB = "slurm/uid_7/job_42"
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
NO_LIMIT = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes a machine of 64 GB whose /proc and /sys hold the given files."""
    if sys.platform == "win32":
        pytest.skip("Windows has no sysconf, and no control groups")

    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4000, "SC_PHYS_PAGES": 16 * 10**6}.get)
    memory.memory_limit.cache_clear()
    yield make
    memory.memory_limit.cache_clear()


def assert_room_is(size):
    """A job may take half the room, and a double has eight bytes."""
    memory.require_room(size // 16, "a job", "ask for less")
    with pytest.raises(NoRoomError, match=r"a job needs .*: ask for less") as refusal:
        memory.require_room(size // 16 + 1, "a job", "ask for less")
    return str(refusal.value)


SYSTEMS = {
    "no control groups": (64, {}),
    "a container, v2": (2, {"proc/self/cgroup": "0::/", f"{V2}/memory.max": 2 * GB}),
    "a limit above the machine's": (64, {f"{V2}/memory.max": 100 * GB}),
    "garbled files": (64, {"proc/self/cgroup": "?", f"{V2}/memory.max": ""}),
    "Slurm, v2": (4, {
        "proc/self/cgroup": f"0::/{JOB}/step_0/task_0",
        f"{V2}/{JOB}/step_0/task_0/memory.max": "max",
        f"{V2}/{JOB}/step_0/memory.max": 6 * GB,
        f"{V2}/{JOB}/memory.max": 4 * GB,
        f"{V2}/slurm/memory.max": 60 * GB,
        f"{V2}/slurm/uid_7/job_43/memory.max": GB,
    }),
    "Slurm, v1 beside an empty v2": (8, {
        "proc/self/cgroup": f"9:cpu,cpuacct:/other\n4:memory:/{JOB}/step_0\n0::/other",
        f"{V1}/{JOB}/step_0/memory.limit_in_bytes": NO_LIMIT,
        f"{V1}/{JOB}/memory.limit_in_bytes": 8 * GB,
        f"{V1}/other/memory.limit_in_bytes": GB,
        f"{V1}/memory.limit_in_bytes": NO_LIMIT,
    }),
    "a container that mounts only its own group, v1": (3, {
        "proc/self/cgroup": "4:memory:/docker/abc/inner",
        "proc/self/mountinfo": f"35 30 0:31 /docker/abc /{V1} ro master:9 - cgroup none rw,memory",
        f"{V1}/inner/memory.limit_in_bytes": 3 * GB,
        f"{V1}/memory.limit_in_bytes": 5 * GB,
    }),
    "an unusual mount, v1": (7, {
        "proc/self/cgroup": "4:cpuset,memory:/job",
        "proc/self/mountinfo": "35 30 0:31 / /cgroup/both rw - cgroup cgroup rw,cpuset,memory",
        "cgroup/both/job/memory.limit_in_bytes": 7 * GB,
    }),
    "an unusual mount, v2": (9, {
        "proc/self/cgroup": "0::/job",
        "proc/self/mountinfo": f"35 30 0:31 / /{V2}/unified rw shared:4 - cgroup2 cgroup2 rw",
        f"{V2}/unified/job/memory.max": 9 * GB,
    }),
}  # fmt: skip


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_limit_is_the_least_of_the_machine_and_of_every_group_above_the_process(
    machine, system
):
    limit, files = SYSTEMS[system]
    machine(files)
    assert f"{limit}.0 GB" in assert_room_is(limit * GB)


def test_workers_share_the_memory_only_for_as_long_as_they_are_declared(machine):
    machine({f"{V2}/memory.max": 8 * GB})
    with memory.shared_by(4):
        assert "use fewer workers" in assert_room_is(2 * GB)
        with pytest.raises(InputError, match=r"ask for less$"):  # One worker could not do it.
            memory.require_room(GB, "a job", "ask for less")
    assert "workers" not in assert_room_is(8 * GB)


def test_each_worker_has_what_is_left_of_its_own_address_space(machine):
    machine(
        {
            "proc/self/limits": f"Max address space         {5 * GB}    unlimited    bytes",
            "proc/self/status": "VmPeak:\t 2000000 kB\nVmSize:\t 1000000 kB",
        }
    )
    with memory.shared_by(4):
        assert "ulimit -v" in assert_room_is(5 * GB - 1_024_000_000)
    with memory.shared_by(32):
        assert "32 workers" in assert_room_is(2 * GB)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_real_limit_on_the_address_space_is_seen():
    program = """
import resource
from simstudy.geostat.resources.memory import require_room
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 200_000_000,) * 2)
require_room(11_000_000, "the small job", "")
require_room(14_000_000, "the large job", "")
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "NoRoomError: the large job needs 112 MB" in ended.stderr
