"""Zones on a host whose own files are wrong."""

import copy
import pickle
import subprocess
import sys
import zoneinfo
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import pytest

from flowtrim import Calendar, Instance, InvalidInput
from flowtrim.model.calendar import calendar, zones
from flowtrim.model.calendar.local_dates import local

WARSAW = "Europe/Warsaw"
MIDNIGHT = datetime(2025, 1, 5, 23, tzinfo=UTC)
"""In Warsaw, as a Monday begins."""
SIX = MIDNIGHT + timedelta(hours=6)


def plant(zone=WARSAW):
    shifts = [(("MON",), "06:00", "14:00")]
    return Calendar(start=MIDNIGHT, unit="hours", time_zone=zone, shifts=shifts)


def forget_zones():
    zoneinfo.ZoneInfo.clear_cache()
    for cached in (zones.zone_named, zones._changes, calendar._timeline):
        cached.cache_clear()


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Its files have London's rules, an hour behind Warsaw's, under each of these names."""
    london = files("tzdata").joinpath("zoneinfo", "Europe", "London").read_bytes()
    for name in (WARSAW, "EUROPE/WARSAW", "Plant/Own", "localtime"):
        path = tmp_path / "zones" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(london)
    before = zoneinfo.TZPATH
    monkeypatch.setenv("PYTHONTZPATH", str(tmp_path / "zones"))
    zoneinfo.reset_tzpath()
    forget_zones()
    yield
    zoneinfo.reset_tzpath(before)
    forget_zones()


@pytest.mark.parametrize("name", [WARSAW, f"posix/{WARSAW}", f"right/{WARSAW}", "EUROPE/WARSAW"])
def test_a_shift_opens_by_the_packages_rules(host, name):
    assert plant(name).start_at(0) == SIX
    assert local(plant(name), SIX).isoformat() == "2025-01-06T06:00:00+01:00"
    assert plant(name).time_zone == name


def test_a_zone_that_only_the_host_has_is_still_accepted(host):
    assert plant("Plant/Own").start_at(0) == SIX + timedelta(hours=1)


@pytest.mark.parametrize("name", ["localtime", "Europe", "zone.tab", "posix/", "Plant/Other", ""])
def test_other_names_are_refused(host, name):
    with pytest.raises(InvalidInput, match="must be an IANA time zone"):
        plant(name)


def test_the_callers_own_zones_are_left_alone(host):
    plant()
    assert SIX.astimezone(zoneinfo.ZoneInfo(WARSAW)).hour == 5


@pytest.mark.parametrize("again", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_has_the_same_zone(host, again):
    """In the hour that comes twice, datetimes are equal only if their zones are one object."""
    repeated = local(plant(), datetime(2025, 10, 26, 1, 30, tzinfo=UTC))
    assert again(repeated) == repeated
    assert again(repeated).isoformat() == "2025-10-26T02:30:00+01:00"
    assert again(plant()) == plant()


def test_the_command_reads_and_shows_dates_by_the_packages_rules(host, tmp_path, warm_kernels):
    (tmp_path / "jobs.csv").write_text("Job,Saw,Paint,Release\nA,1,2,2025-01-06 07:00\n")
    words = f"solve jobs.csv --time-unit hours --start 2025-01-06 --time-zone {WARSAW} --budget 0"
    command = [sys.executable, "-m", "flowtrim_cli", *words.split(), "-o", "plan.json"]
    report = subprocess.check_output([*command, "-o", "plan.svg"], cwd=tmp_path, text=True)
    assert '"finishAt": "2025-01-06T09:00:00Z"' in (tmp_path / "plan.json").read_text()
    assert "Mon 2025-01-06 10:00" in report
    assert "finish Mon 2025-01-06 10:00" in (tmp_path / "plan.svg").read_text()


FIRST_START_IN_A_FRAME = """
import pickle, sys, flowtrim
for shop in pickle.load(sys.stdin.buffer):
    print(flowtrim.compress(shop, ["J1"], deadline=3).to_frame(shop).start_at[0])
"""


def test_a_frame_never_shows_the_hosts_clock(host, warm_kernels):
    """In another process, since pandas never forgets a zone's rules."""
    names = WARSAW, f"posix/{WARSAW}", "Europe/Berlin"
    shops = [Instance.from_arrays([[1, 2]], calendar=plant(name)) for name in names]
    command = [sys.executable, "-c", FIRST_START_IN_A_FRAME]
    *doubtful, agreed = subprocess.check_output(command, input=pickle.dumps(shops)).splitlines()
    assert set(doubtful) <= {b"2025-01-06 05:00:00+00:00", b"2025-01-06 06:00:00+01:00"}
    assert agreed == b"2025-01-06 06:00:00+01:00"
