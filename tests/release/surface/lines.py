"""The record's lines, `subject: claim; claim`, and the rule for when one still holds."""

from pathlib import Path

RECORD = Path(__file__).parents[1] / "surface.txt"

_REQUIRES = "requires "


def line(subject, *claims):
    """Claims that are empty, None or False are left out."""
    return f"{subject}: {'; '.join(filter(None, claims))}"


def requires(names):
    """The one claim that may shrink: a caller who gives all that was required must still get by."""
    return _REQUIRES + (", ".join(names) or "nothing")


def recorded():
    lines = RECORD.read_text(encoding="utf-8").splitlines()
    return [text for text in lines if text and not text.startswith("#")]


def broken(released, present):
    """A message for each released line that the present lines do not bear out.

    The present ones may have more subjects, make more claims and require less.
    """
    claims_now = dict(map(_parse, present))
    messages = []
    for subject, claims in map(_parse, released):
        if subject not in claims_now:
            messages.append(f"{subject} is gone")
        elif lost := [claim for claim in claims if not _holds(claim, claims_now[subject])]:
            now = "; ".join(claims_now[subject])
            messages.append(f"{subject} was [{'; '.join(lost)}] and is [{now}]")
    return messages


def _parse(text):
    subject, claims = text.split(": ", 1)
    return subject, claims.split("; ")


def _holds(claim, claims_now):
    if not claim.startswith(_REQUIRES):
        return claim in claims_now
    return any(
        _required(now) <= _required(claim) for now in claims_now if now.startswith(_REQUIRES)
    )


def _required(claim):
    return set(claim.removeprefix(_REQUIRES).split(", ")) - {"nothing"}
