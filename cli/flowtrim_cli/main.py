"""The `flowtrim` command: its subcommands, and what an error does to the exit code."""

import typer

from flowtrim_cli.launcher.commands import serve, worker

app = typer.Typer(
    help="The cheapest way to finish a flow shop's jobs by a deadline, with proof.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command()(serve)
app.command()(worker)


def main() -> None:
    app(prog_name="flowtrim")
