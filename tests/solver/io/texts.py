"""Reading a file that is written out in the test itself."""

import io

import pytest

import flowtrim


def read(content, **options):
    """The instance, and all notes as one text."""
    notes = []
    stream = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    return flowtrim.read(stream, on_note=notes.append, **options), "\n".join(notes)


def refusal(content, **options):
    with pytest.raises(flowtrim.InvalidInput) as caught:
        read(content, **options)
    return str(caught.value)


def table(text):
    """A table whose rows are set apart by ` / `, to keep it on one line of the test."""
    return text.replace(" / ", "\n") + "\n"
