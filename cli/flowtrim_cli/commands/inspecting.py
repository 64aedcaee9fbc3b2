"""Shows how a file is read, without solving it."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from flowtrim import Fault, InvalidInput
from flowtrim.files import reading as files
from flowtrim.files.options import ReadOptions
from flowtrim.files.plant.drafting import plant_text
from flowtrim.files.tables import columns
from flowtrim.files.writing.saving import save
from flowtrim_cli.display.reading import reading_document, reading_report
from flowtrim_cli.display.text import note, say, say_json
from flowtrim_cli.flags.groups import with_flag_groups
from flowtrim_cli.flags.output import Json
from flowtrim_cli.flags.reading import File, Reading


@with_flag_groups
def inspect(
    file: File,
    *,
    json: Json = False,
    save_plant: Annotated[
        Path | None,
        Option(metavar="PATH", help="Write a new plant file (.toml) from what was understood."),
    ] = None,
    reading: Reading,
) -> None:
    """Show how each column and row of FILE is understood, and on what evidence.

    A file that is refused is shown as far as it was understood. --column and --row overrule it.
    """
    if save_plant:
        _check_new_plant(save_plant, reading)
    options, found = ReadOptions.of(**reading.keywords()), columns.Reading()
    instance, error = None, None
    try:
        instance = files.understand(file, options, found)
    except InvalidInput as refusal:
        error = refusal
    document = reading_document(found, instance, error.faults if error else ())
    if json:
        say_json(document)
    elif found.layout or found.columns:
        say(*reading_report(document))
    if save_plant and (instance or found.columns):
        try:
            save(save_plant, plant_text(instance, found, options, save_plant.parent).encode())
        except OSError as failure:
            raise InvalidInput(
                Fault("--save-plant", f"cannot be written ({failure.strerror})")
            ) from None
        note(f"Wrote {save_plant}")
    if error:
        raise error


def _check_new_plant(path: Path, reading: Reading) -> None:
    """A plant file holds a planner's own work, which a new one would lose."""
    if reading.plant is not None:
        rule = "cannot be given with --plant: edit that file"
    elif path.suffix.lower() != ".toml":
        rule = "must end in .toml"
    elif os.path.lexists(path):
        rule = "must not be a file that exists"
    else:
        return
    raise InvalidInput(Fault("--save-plant", rule, repr(str(path))))
