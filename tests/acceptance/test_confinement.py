"""A full disk, a CPU quota and a read-only root, each mounted where only its test sees it."""

import shlex
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from flowtrim_client import Client
from tests.acceptance.steps import assert_solved, assert_succeeds, assert_works, start_slow_run
from tests.processes import PATIENCE, Process, wait_until
from tests.sample_runs import quick

UNSHARE = ["unshare", "--map-root-user", "--mount"]
ENTRYPOINT = Path(__file__).parents[2] / "deploy" / "entrypoint.sh"

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("warm_kernels")]


@pytest.fixture(autouse=True, scope="module")
def _needs_mounts():
    if sys.platform != "linux" or subprocess.run([*UNSHARE, "true"]).returncode:
        pytest.skip("this user cannot have mounts of its own")


def confined(script, log, **settings):
    path = f"PATH={shlex.quote(str(Path(sys.executable).parent))}:$PATH"
    return Process([*UNSHARE, "sh", "-ec", f"{path}\n{script}"], log, port=0, **settings)


@contextmanager
def client_of(serve):
    address = serve.wait_for_output(r"flowtrim is serving on (\S+)")[1]
    with Client(address, retry_for=PATIENCE) as client:
        yield client


def test_a_full_disk_is_named_and_waited_out_and_loses_nothing(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    script = f"mount -t tmpfs -o size=16m none {disk}\nexec flowtrim serve --workers 1"
    with confined(script, tmp_path / "log", data_dir=disk) as serve, client_of(serve) as client:
        run = start_slow_run(client, 5)
        batch = client.submit([quick()] * 50)
        filler = Path(f"/proc/{serve.pid}/root{disk}/filler")

        with suppress(OSError):
            filler.write_bytes(bytes(2**24))
        serve.wait_for_output(f"the disk that holds {disk}/redis is full")
        with pytest.raises(TimeoutError):
            wait_until(lambda: len(serve.events("child started", child="redis")) > 1, timeout=3)
        filler.unlink()

        assert assert_succeeds(client, run).attempts == 1
        assert_solved(client, batch)
        assert len(serve.events("child died")) == 1
        assert serve.events("the disk has room again")


def test_a_disk_that_is_full_at_the_start_is_named(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    script = f"mount -t tmpfs -o size=64k none {disk}\nexec flowtrim serve"

    with confined(script, tmp_path / "log", data_dir=disk) as serve:
        assert serve.wait() == 1

    assert f"the disk that holds {disk}/redis is full" in serve.output()


def test_the_slots_follow_a_cpu_quota(tmp_path):
    script = """
        mount -t tmpfs none /sys/fs/cgroup
        echo 150000 100000 > /sys/fs/cgroup/cpu.max
        mkdir /sys/fs/cgroup/cpu
        echo 150000 > /sys/fs/cgroup/cpu/cpu.cfs_quota_us
        echo 100000 > /sys/fs/cgroup/cpu/cpu.cfs_period_us
        exec flowtrim serve
    """
    with confined(script, tmp_path / "log", data_dir=tmp_path) as serve:
        worker = serve.wait_for_event("worker ready")["pid"]

        assert [each.ppid() for each in serve.family()].count(worker) == 1


def test_an_unknown_user_is_told_what_to_give(tmp_path):
    nobody = ["unshare", "--map-user=54321", "env", "-u", "HOME", "-u", "XDG_DATA_HOME"]
    command = [*nobody, sys.executable, "-m", "flowtrim_cli", "serve", "--workers", 1]

    with Process(command, tmp_path / "log", port=0) as homeless:
        assert homeless.wait() == 1
    with (
        Process(command, tmp_path / "log2", port=0, data_dir=tmp_path) as serve,
        client_of(serve) as client,
    ):
        assert_works(client)

    assert homeless.output() == "error: this user has no home folder: give --data-dir\n"


def test_the_entrypoint_lets_numba_use_a_read_only_cache(tmp_path):
    (cache := tmp_path / "cache").mkdir()
    (program := tmp_path / "program").mkdir()
    (program / "flowtrim").write_text(
        f"#!{sys.executable}\nimport numba\n"
        "one = numba.njit(cache=True)(lambda: 1)\none()\n"
        "print('loaded' if one.stats.cache_hits else 'compiled')\n"
    )
    (program / "flowtrim").chmod(0o755)
    script = f"""
        export PATH={program}:$PATH NUMBA_CACHE_DIR={cache}
        sh {ENTRYPOINT}
        mount -o bind,ro {cache} {cache}
        mount -t tmpfs none /dev/shm
        sh {ENTRYPOINT}
        sh {ENTRYPOINT}
    """

    with confined(script, tmp_path / "log") as process:
        assert process.wait() == 0

    assert process.output().split() == ["compiled", "loaded", "loaded"]
