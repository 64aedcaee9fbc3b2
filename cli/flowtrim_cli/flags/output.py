"""Where an answer goes: to standard output, and to files."""

import os
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from flowtrim import Fault, Instance, Quote, SequenceCurve, Solution
from flowtrim.api.files import QUOTE_SUFFIXES, SUFFIXES, Answer, render
from flowtrim.files.writing.saving import save
from flowtrim.model.text import json_text
from flowtrim_cli.display.progress import library_notes
from flowtrim_cli.display.text import note, say, say_json
from flowtrim_cli.exit_codes import ExitCode
from flowtrim_cli.saving import check_destinations

Json = Annotated[bool, Option("--json", help="Print JSON.")]


@dataclass(frozen=True)
class Output:
    json: Json = False
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="PATH",
            help="Save a table (.csv, .xlsx, .json), a chart (.svg, .png) or a page (.html). "
            "Repeatable.",
        ),
    ] = None

    def check(self, *inputs: str, is_quote: bool = False) -> None:
        """Refuse a bad path now, and not after a long search."""
        check_destinations(self.output or [], QUOTE_SUFFIXES if is_quote else SUFFIXES, inputs)

    def deliver(
        self,
        answer: Answer,
        instance: Instance,
        report: Callable[[], list[str]],
        warnings: Sequence[Fault] = (),
    ) -> None:
        """Print the answer, and save it even if nobody reads what is printed."""
        try:
            if self.json:
                say_json(answer.to_dict())
            else:
                say(*report())
        finally:
            self.save(answer, instance, warnings)

    def save(
        self, answer: Answer | None, instance: Instance | None, warnings: Sequence[Fault] = ()
    ) -> None:
        paths = self.output or []
        if answer is None or _is_empty(answer):
            note(*(f"There is no schedule, so {path} was not written." for path in paths))
            return
        saved: list[Path] = []
        try:
            saved = [path for path in paths if _try_to_save(path, answer, instance, warnings)]
        finally:
            if saved != paths:
                _keep_unsaved_answer(answer)
        if saved != paths:
            raise Exit(ExitCode.FAILURE)


def _is_empty(answer: Answer) -> bool:
    if isinstance(answer, Solution):
        return answer.schedule is None
    if isinstance(answer, Quote):
        return not answer.offers
    return isinstance(answer, SequenceCurve) and not answer.points


def _try_to_save(
    path: Path, answer: Answer, instance: Instance | None, warnings: Sequence[Fault]
) -> bool:
    try:
        with library_notes():
            save(path, render(answer, instance, path.suffix.lower(), warnings))
    except OSError as error:
        note(f"Error: {path}: cannot be written: {error.strerror}")
        return False
    note(f"Wrote {path}")
    return True


def _keep_unsaved_answer(answer: Answer) -> None:
    """The printed answer may be cut short, and the search may have taken an hour."""
    text = json_text(answer.to_dict())
    try:
        descriptor, name = tempfile.mkstemp(prefix="flowtrim-", suffix=".json")
        with os.fdopen(descriptor, "w") as file:
            file.write(text)
    except OSError:
        note("The whole answer follows.", *text.splitlines())
    else:
        note(f"The whole answer is kept in {name}")
