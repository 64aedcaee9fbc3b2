"""Reading a file that is written out in the test itself."""

import io
import warnings

import pytest

import flowtrim


def read(content, **options):
    """The instance, and all notes as one text. A warning is an error."""
    with warnings.catch_warnings(action="error", category=flowtrim.InputWarning):
        return _read(content, options)


def warned(content, **options):
    """The instance, and all warnings as one text. There must be one."""
    with pytest.warns(flowtrim.InputWarning) as caught:
        shop, _ = _read(content, options)
    return shop, "\n".join(str(each.message) for each in caught)


def _read(content, options):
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


def routes(shop):
    """By job, its operations as in "Saw 5, Mill 3 or Lathe 4"."""
    found = {}
    for job in shop.to_dict()["jobs"]:
        ways = ([step, *step.get("alternatives", ())] for step in job["route"])
        steps = (" or ".join(f"{way['machine']} {way['duration']:g}" for way in w) for w in ways)
        found[job["id"]] = ", ".join(steps)
    return found
