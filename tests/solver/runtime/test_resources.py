import os

import pytest

from flowtrim.runtime.resources import usable_cores, usable_memory


@pytest.fixture
def root_with(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)

    def build(groups, files):
        named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {"proc/self/cgroup": groups, **named}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
        return tmp_path

    return build


def version_1(quota):
    return {"cpu/cpu.cfs_quota_us": str(quota), "cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {}, 8),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 8),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "500000 100000"}, 3),
        ("2:cpu,cpuacct:/docker/unseen\n1:cpuset:/", version_1(400_000), 4),
        ("2:cpu,cpuacct:/", version_1(-1), 8),
    ],
)
def test_cores_follow_the_tightest_quota(root_with, groups, files, cores):
    assert usable_cores(root_with(groups, files)) == cores


@pytest.mark.parametrize(
    ("groups", "file"), [("0::/", "memory.max"), ("4:memory:/a", "memory/a/memory.limit_in_bytes")]
)
def test_memory_follows_its_limit(root_with, groups, file):
    assert usable_memory(root_with(groups, {file: "max"})) > 2**26
    assert usable_memory(root_with(groups, {file: str(2**26)})) == 2**26
