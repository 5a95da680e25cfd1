from pathlib import Path

import pytest

from ooclp_storage import system
from ooclp_storage.sizes import MB, format_size, parse_size


@pytest.mark.parametrize(
    "text", ["512MB", "512M", "512 mb", "0.5GiB", ".5g", "524288KB", "536870912"]
)
def test_sizes_are_powers_of_1024(text):
    assert parse_size(text) == 512 * MB


@pytest.mark.parametrize("text", ["", "MB", "-1MB", "12 parsecs", "1,5GB", "nan"])
def test_bad_sizes(text):
    with pytest.raises(ValueError, match="512MB"):
        parse_size(text)


def test_sizes_read_back():
    sizes = [0, 1000, 1536, 96 * MB, 2048 * MB]
    assert [parse_size(format_size(size)) for size in sizes] == sizes


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/memory.max": 100 * MB,
            "sys/fs/cgroup/job/memory.current": 70 * MB,
            "sys/fs/cgroup/job/memory.stat": f"anon 5\ninactive_file {10 * MB}",
        },
        {
            "proc/self/cgroup": "3:cpu:/other\n2:memory:/docker/abc",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": 100 * MB,
            "sys/fs/cgroup/memory/memory.usage_in_bytes": 70 * MB,
            "sys/fs/cgroup/memory/memory.stat": f"total_inactive_file {10 * MB}",
        },
        {
            "proc/self/cgroup": "0::/user/scope",
            "sys/fs/cgroup/user/memory.max": 900 * MB,
            "sys/fs/cgroup/user/scope/memory.max": 200 * MB,
            "sys/fs/cgroup/user/scope/memory.high": 100 * MB,
            "sys/fs/cgroup/user/scope/memory.current": 60 * MB,
        },
        {
            "proc/self/cgroup": "0::/",
            "sys/fs/cgroup/memory.max": 100 * MB,
            "sys/fs/cgroup/memory.high": "max",
            "sys/fs/cgroup/memory.current": 100 * MB,
            "sys/fs/cgroup/memory.stat": f"shmem {20 * MB}\nactive_file {30 * MB}\n"
            f"inactive_file {8 * MB}\nslab_reclaimable {2 * MB}",
        },
        {
            "proc/self/cgroup": "2:memory:/hidden/job",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": 2**63 - 4096,
            "sys/fs/cgroup/memory/memory.usage_in_bytes": 90 * MB,
            "sys/fs/cgroup/memory/memory.stat": f"hierarchical_memory_limit {100 * MB}\n"
            f"total_active_file {30 * MB}",
        },
    ],
    ids=["v2", "v1", "high", "file-cache", "v1-hidden-ancestor"],
)
def test_container_limits_count(tmp_path, files):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert system.available_bytes(tmp_path) == 40 * MB


def test_a_mount_point_may_hold_a_space(tmp_path, monkeypatch):
    (tmp_path / "mounts").write_text("sda / ext4 rw 0 0\nnone /in\\040memory tmpfs rw 0 0\n")
    monkeypatch.setattr(system, "MOUNTS", tmp_path / "mounts")
    assert system.is_ram_disk(Path("/in memory/work")) and not system.is_ram_disk(Path("/in"))


def test_psutil_stands_in_for_the_files_of_linux(tmp_path, monkeypatch):
    resident, is_ram_disk = system.resident_bytes(), system.is_ram_disk(tmp_path)
    for name in ("STATUS", "MEMORY", "MOUNTS"):
        monkeypatch.setattr(system, name, tmp_path / "missing")
    assert system.resident_bytes() == pytest.approx(resident, abs=8 * MB)
    assert system.available_bytes() > 0 and system.is_ram_disk(tmp_path) == is_ram_disk
