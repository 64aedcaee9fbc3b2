"""Redis users for tests, and the ACL that the manual gives."""

import re
from pathlib import Path

from tests.networks import ask

MANUAL = Path(__file__).parents[2] / "docs" / "deployment.md"


def documented_rules():
    """Those for runs, and those that Celery's tools add."""
    commands = re.findall(r"^    ACL SETUSER flowtrim (.+(?:\n {8}.+)*)", MANUAL.read_text(), re.M)
    return [[rule for rule in each.split() if rule[0] in "+~&"] for each in commands]


def add_user(valkey, rules):
    """Make the user `flowtrim` anew, and return its URL."""
    ask(valkey.url, "ACL", "SETUSER", "flowtrim", "reset", "resetchannels", "on", ">word", *rules)
    return f"redis://flowtrim:word@127.0.0.1:{valkey.port}/0"
