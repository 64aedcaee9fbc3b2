import re

import pytest

from flowtrim_worker import scripts
from flowtrim_worker.errors import Misconfigured
from flowtrim_worker.permissions import check_permissions, trial_commands
from tests.networks import ask
from tests.processes import Valkey
from tests.worker.acl import add_user, documented_rules

UNCHECKED = {"+multi", "+discard", "+select", "+info", "+config|get"}
"""The check's own commands, and those that only some setups need."""


@pytest.fixture(scope="module")
def valkey(tmp_path_factory):
    with Valkey(tmp_path_factory.mktemp("acl")) as valkey:
        yield valkey


def check(url):
    with scripts.connect(url) as redis:
        check_permissions(redis, replicas=1)


def test_every_command_of_the_scripts_is_checked():
    source = "".join(map(scripts.source, ("attempts", "batches", "upkeep")))

    assert set(re.findall(r"call\('(\w+)'", source)) <= {name for name, *_ in trial_commands(0)}


def test_each_rule_of_the_least_acl_is_named_when_it_is_missing(valkey):
    rules, _ = documented_rules()
    check(add_user(valkey, rules))

    for missing in set(rules) - UNCHECKED:
        with pytest.raises(Misconfigured, match=f"NAME {re.escape(missing)}$"):
            check(add_user(valkey, [rule for rule in rules if rule != missing]))


@pytest.mark.parametrize("rules", [[], ["-multi"], ["-discard"]])
def test_the_check_changes_nothing(valkey, rules):
    with scripts.connect(add_user(valkey, ["+@all", "~*", "&*", *rules])) as redis:
        check_permissions(redis)

        assert redis.keys() == []


def test_a_full_redis_is_no_lack_of_permissions(valkey):
    ask(valkey.url, "CONFIG SET", "maxmemory", 1)
    try:
        check(valkey.url)
    finally:
        ask(valkey.url, "CONFIG SET", "maxmemory", 0)


def test_a_database_that_does_not_exist_is_not_waited_for(valkey):
    with pytest.raises(Misconfigured, match="no database of that number"):
        check(valkey.url.removesuffix("0") + "99")
