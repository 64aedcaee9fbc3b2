"""The `flowtrim` command: its subcommands, its start and its end."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

_COMMANDS = {
    "bounds": ("commands.planning", "Show the range of deadlines worth asking about."),
    "solve": ("commands.planning", "Find the cheapest schedule, or the fastest for a budget."),
    "curve": ("commands.planning", "Show cost against deadline."),
    "quote": ("commands.planning", "Show by when one job can be done, and what sooner costs."),
    "check": ("commands.planning", "Validate a job list, and check a schedule for it."),
    "inspect": ("commands.inspecting", "Show how each column and row of a file is understood."),
    "template": ("commands.samples", "Write a table to fill in."),
    "generate": ("commands.samples", "Write a random instance."),
    "warm-up": ("commands.warming", "Compile the solver now, not at its first questions."),
    "serve": ("launcher.commands", "Start the service, with its workers and Redis."),
    "worker": ("launcher.commands", "Add workers to a running service."),
    "submit": ("commands.queue", "Queue a batch, with a run for each file."),
    "status": ("commands.queue", "Show where a batch or a run is."),
    "watch": ("commands.queue", "Follow a batch or a run until it ends."),
    "result": ("commands.queue", "Show the answers of a batch or a run."),
    "cancel": ("commands.queue", "Stop a batch or a run, keeping its best so far."),
    "batches": ("commands.queue", "List your batches."),
    "delete": ("commands.queue", "Forget a batch that has ended."),
}
"""Each command's module, which holds a function of its name, and its line in the help."""

_ALLOCATIONS_PER_COLLECTION = 100_000
"""Far above Python's default, so that the garbage collector seldom runs during imports."""

_PLAIN: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
}


class _LazyCommands(TyperGroup):
    """Imports only the command that runs: numpy and gRPC would make even the help slow."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, (_, summary) in _COMMANDS.items():
            self.add_command(TyperCommand(name, help=summary))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if (name := args[0]) in _COMMANDS:
            from flowtrim_cli.subcommand import Subcommand

            alone, module = (
                typer.Typer(**_PLAIN),
                import_module(f"flowtrim_cli.{_COMMANDS[name][0]}"),
            )
            alone.command(cls=Subcommand)(getattr(module, name.replace("-", "_")))
            self.add_command(typer.main.get_command(alone), name)
        return super().resolve_command(ctx, args)


app = typer.Typer(cls=_LazyCommands, no_args_is_help=True, **_PLAIN)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"flowtrim {version('flowtrim')}")
        raise typer.Exit


@app.callback(epilog="Exit codes: 0 answered, 1 failure, 2 bad input, 3 no schedule.")
def _flowtrim(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """The cheapest way to finish a flow shop's jobs by a deadline, with proof."""


def main() -> None:
    # Importing numba makes many objects and little garbage, so collecting it, at the start and
    # again at the exit, would take longer than a small solve.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the whole answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="flowtrim")
    except SystemExit as end:
        if (local := sys.modules.get("flowtrim_cli.local")) and local.is_still_solving():
            # An ordinary exit would free the compiler's memory under that thread.
            os._exit(end.code if isinstance(end.code, int) else 1)
        raise
