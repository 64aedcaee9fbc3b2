"""`make lint` compares the protos with the released ones. This shows what that lets through."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASED = Path(__file__).with_name("protos.binpb")
FIELD = "double ready_time = 2;"


@pytest.fixture
def compare_after(tmp_path):
    """Runs `buf breaking` on a copy of the protos with one edit."""

    def compare(name, old, new):
        shutil.copy(ROOT / "buf.yaml", tmp_path)
        shutil.copytree(ROOT / "proto", tmp_path / "proto")
        file = tmp_path / "proto" / "flowtrim_api" / "v1" / f"{name}.proto"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
        command = [Path(sys.executable).with_name("buf"), "breaking", "--against", RELEASED]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return compare


def test_a_field_may_be_added(compare_after):
    ended = compare_after("model", FIELD, f"{FIELD} string colour = 999;")
    assert (ended.returncode, ended.stdout) == (0, "")


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("model", FIELD, "", "was deleted"),
        ("model", FIELD, "double ready_time = 999;", "was deleted"),
        ("model", FIELD, "double free_time = 2;", "changed name"),
        ("model", FIELD, "float ready_time = 2;", "changed type"),
        ("planner_service", "rpc GetBounds(", "rpc FindBounds(", "was deleted"),
        ("run_service", "RUN_STATE_CANCELLED = 5;", "", "was deleted"),
    ],
)
def test_a_breaking_edit_is_refused(compare_after, name, old, new, complaint):
    ended = compare_after(name, old, new)
    assert ended.returncode != 0
    assert complaint in ended.stdout
