"""Compiles the solver ahead of its first question."""

from flowtrim_cli.display.progress import library_notes
from flowtrim_cli.display.text import note
from flowtrim_cli.local import LocalPlanner


def warm_up() -> None:
    """Compile the whole solver now, so that no later command waits for it.

    Otherwise each kind of question compiles its part when it is first asked. The result is kept
    until flowtrim is upgraded.
    """
    with library_notes():
        LocalPlanner().warm_up()
    note("The solver is ready.")
