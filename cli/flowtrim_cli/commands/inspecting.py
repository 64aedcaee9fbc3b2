"""Shows how a file is read, without solving it."""

from flowtrim import InvalidInput
from flowtrim.files import reading as files
from flowtrim.files.options import ReadOptions
from flowtrim.files.tables import columns
from flowtrim_cli.display.reading import reading_document, reading_report
from flowtrim_cli.display.text import say, say_json
from flowtrim_cli.flags.groups import with_flag_groups
from flowtrim_cli.flags.output import Json
from flowtrim_cli.flags.reading import File, Reading


@with_flag_groups
def inspect(file: File, *, json: Json = False, reading: Reading) -> None:
    """Show how each column and row of FILE is understood, and on what evidence.

    A file that is refused is shown as far as it was understood. --column and --row overrule it.
    """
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
    if error:
        raise error
