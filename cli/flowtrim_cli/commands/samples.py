"""Job lists to start from: a template, and random instances."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import flowtrim
from flowtrim import Fault, InvalidInput
from flowtrim.api.generators.textbook import FAMILIES
from flowtrim.files.writing.saving import save
from flowtrim.files.writing.template import template_text, template_workbook
from flowtrim_cli.display.text import note, say, say_json
from flowtrim_cli.exit_codes import ExitCode
from flowtrim_cli.saving import check_destinations


def template(
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PATH", help="Save it as a new .csv or .xlsx file."),
    ] = None,
    order_book: Annotated[
        bool, Option("--order-book", help="With families, due times and example changeovers.")
    ] = False,
) -> None:
    """Print a small table as CSV, to fill in with your own jobs and machines.

    A workbook has a second sheet, for changeovers.
    """
    table = template_text(order_book)
    if output is None:
        say(*table.splitlines())
        return
    check_destinations([output], (".csv", ".xlsx"))
    if output.exists():
        rule = "must be a new file, so that no job list is lost"
        raise InvalidInput(Fault("--output", rule, repr(str(output))))
    as_csv = output.suffix.lower() == ".csv"
    try:
        save(output, table.encode() if as_csv else template_workbook(order_book))
    except OSError as error:
        note(f"Error: {output}: cannot be written: {error.strerror}")
        raise Exit(ExitCode.FAILURE) from None
    note(f"Wrote {output}")


def generate(
    family: Annotated[str, Argument(metavar="FAMILY", help=f"One of {', '.join(FAMILIES)}.")],
    jobs: Annotated[int, Option(metavar="N", help="How many jobs.")],
    machines: Annotated[
        int | None, Option(metavar="N", help="How many machines, where the family allows a choice.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same instance.")] = 0,
) -> None:
    """Print a random instance as JSON."""
    say_json(flowtrim.generate(family, jobs, seed=seed, machines=machines).to_dict())
