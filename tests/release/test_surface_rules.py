"""Which changes the record allows and which it catches, shown on a small release."""

from types import ModuleType

import pytest

from tests.release.surface.command import describe_app
from tests.release.surface.lines import broken
from tests.release.surface.python_names import describe_package

RELEASE = """
from dataclasses import dataclass, field
from enum import StrEnum
from inspect import signature
from typing import Annotated

from typer import Argument, Option, Typer

__all__ = ["Limits", "Plan", "Refused", "Status", "solve"]

class Status(StrEnum):
    GOOD = "good"
    LATE = "late"

class Refused(ValueError):
    def __init__(self, reason):
        self.reason = reason

@dataclass(frozen=True)
class Limits:
    seconds: float = 30.0

@dataclass
class Plan:
    cost: float
    finish: float = 0.0
    limits: Limits = field(default_factory=Limits)

    @property
    def late(self): ...
    @classmethod
    def load(cls, path): ...
    def save(self, path): ...
    def __len__(self): ...

def solve(shop, goal, points=21, *, seed=0, gap=0.0): ...

app = Typer(add_completion=False)

@app.command()
def show(
    file: str,
    plan: Annotated[str, Argument()] = "",
    *,
    jobs: Annotated[int, Option()],
    output: Annotated[list[str] | None, Option("--output", "-o")] = None,
    limit: Annotated[float, Option(envvar="LIMIT")] = 5.0,
    status: Status = Status.GOOD,
): ...

@app.command()
def stop(): ...
"""


def surface(source):
    package = ModuleType("shop")
    exec(source, vars(package))
    return [*describe_package(package), *describe_app("shop", package.app)]


def broken_by(old, new):
    assert RELEASE.count(old) == 1
    return broken(surface(RELEASE), surface(RELEASE.replace(old, new)))


SHARED_OPTIONS = """
declared = signature(solve)
def solve(shop, goal, points=21, **options): ...
solve.__signature__ = declared
app = """

GROWTH = {
    "a new name": ('"solve"]', '"solve", "more"]\ndef more(shop): ...'),
    "an optional parameter at the end": ("points=21,", "points=21, steps=1,"),
    "an optional keyword anywhere": ("*, seed", "*, method=None, seed"),
    "keywords in another order": ("seed=0, gap=0.0", "gap=0.0, seed=0"),
    "a required parameter made optional": ("goal,", "goal=None,"),
    "a keyword that gains a position": ("*, seed=0,", "seed=0, *,"),
    "shared options behind a true signature": ("\napp = ", SHARED_OPTIONS),
    "an optional field at the end": ("=Limits)", '=Limits)\n    note: str = ""'),
    "a new field in a default": ("= 30.0", "= 30.0\n    rounds: int = 1"),
    "a new enum member": ('LATE = "late"', 'LATE = "late"\n    LOST = "lost"'),
    "a new base class": ("(ValueError)", "(ValueError, LookupError)"),
    "a new command": ("def stop(): ...", "def stop(): ...\n@app.command()\ndef go(): ..."),
    "an optional flag": ("def stop()", "def stop(now: bool = False)"),
    "a new spelling of a flag": ('"--output",', '"--save", "--output",'),
    "a required flag made optional": ("Option()],", "Option()] = 1,"),
}

BREAKS = {
    "a name removed": (', "solve"]', "]", "shop.solve is gone"),
    "a parameter removed": (", gap=0.0", "", "shop.solve(gap) is gone"),
    "a parameter renamed": ("goal,", "target,", "shop.solve(goal) is gone"),
    "a default changed": ("seed=0", "seed=1", "shop.solve(seed) was [default 0]"),
    "a default removed": ("seed=0", "seed", "shop.solve(seed) was [default 0]"),
    "parameters swapped": ("shop, goal", "goal, shop", "shop.solve(shop) was [position 1]"),
    "a parameter put between": ("points=21", "steps=1, points=21", "(points) was [position 3]"),
    "a position lost": ("points=21, *,", "*, points=21,", "(points) was [position 3]"),
    "a keyword lost": ("shop, goal", "shop, /, goal", "shop.solve(shop) was [keyword]"),
    "a required keyword": ("*, seed", "*, method, seed", "shop.solve was [requires shop, goal]"),
    "options hidden": ("*, seed=0, gap=0.0", "**options", "shop.solve(seed) is gone"),
    "a field renamed": ("finish:", "end:", "shop.Plan.finish is gone"),
    "a field put between": ("cost: float", "cost: float\n    gap: int = 0", "was [position 2]"),
    "a required field": ("=Limits)", "=Limits)\n    id: str = field(kw_only=True)", "[requires"),
    "another default factory": ("=Limits)", "=lambda: Limits(1))", "was [default Limits()]"),
    "a property made a method": ("    @property\n", "", "shop.Plan.late was [attribute]"),
    "a method renamed": ("def save", "def write", "shop.Plan.save is gone"),
    "a method's new parameter": ("self, path", "self, path, kind", "save was [requires path]"),
    "a class method bound": ("    @classmethod\n", "", "load was [needs no instance]"),
    "a special method removed": ("def __len__", "def _size", "shop.Plan.__len__ is gone"),
    "an attribute renamed": ("self.reason", "self.why", "shop.Refused.reason is gone"),
    "a base class lost": ("(ValueError)", "(Exception)", "was [subclass of ValueError]"),
    "an enum member renamed": ("LATE =", "TARDY =", "shop.Status.LATE is gone"),
    "an enum value changed": ('"late"', '"tardy"', "shop.Status.LATE was [value 'late']"),
    "a command renamed": ("def stop", "def halt", "shop stop is gone"),
    "a flag renamed": ("limit:", "most:", "shop show --limit is gone"),
    "a short form lost": (', "-o"', "", "shop show --output was [also -o]"),
    "a variable renamed": ('"LIMIT"', '"MOST"', "shop show --limit was [variable LIMIT]"),
    "a flag's default changed": ("= 5.0", "= 6.0", "shop show --limit was [default 5.0]"),
    "a flag's type narrowed": ("Annotated[float", "Annotated[int", "--limit was [takes float"),
    "a choice lost": ('    LATE = "late"\n', "", "shop show --status was [takes late]"),
    "a flag no longer repeatable": ("list[str]", "str", "shop show --output was [repeatable]"),
    "a required flag": ("stop()", "stop(now: Annotated[int, Option()])", "[requires nothing]"),
    "an argument made required": ('Argument()] = ""', "Argument()]", "shop show was [requires"),
    "an argument made a flag": ("Argument()]", "Option()]", "shop show argument 2 is gone"),
}


@pytest.mark.parametrize(("old", "new"), GROWTH.values(), ids=GROWTH)
def test_growth_is_allowed(old, new):
    assert broken_by(old, new) == []


@pytest.mark.parametrize(("old", "new", "message"), BREAKS.values(), ids=BREAKS)
def test_a_break_is_caught(old, new, message):
    assert message in "\n".join(broken_by(old, new))
