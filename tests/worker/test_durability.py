import pytest

from flowtrim_worker.durability import warn_of_risks
from flowtrim_worker.scripts import connect
from tests.processes import Valkey


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ([], []),
        (["--maxmemory-policy", "allkeys-lru"], ["set maxmemory-policy noeviction"]),
        (["--appendonly", "no"], ["set appendonly yes"]),
        (["--appendfsync", "everysec"], ["set appendfsync always"]),
        (["--appendonly", "no", "--rename-command", "CONFIG", ""], ["set appendonly yes"]),
    ],
)
def test_each_risk_gets_its_warning(tmp_path, caplog, flags, advice):
    with Valkey(tmp_path, *flags) as valkey, connect(valkey.url) as redis:
        warn_of_risks(redis)

    assert [message.split(": ")[-1] for message in caplog.messages] == advice
