"""Refuses the fields of a later release, which protobuf would pass over without a word."""

from collections.abc import Iterator
from itertools import islice

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from flowtrim.model.errors import MAX_FAULTS, Fault, InvalidInput

_RULE = "is not a field that this release of flowtrim knows: upgrade it, or leave the field out"


def refuse_unknown_fields(message: Message) -> None:
    """Raise InvalidInput with the first twenty, at any depth. The message loses them."""
    # Comparing sizes leaves the walk to protobuf's C code, unless there is something to name.
    whole = message.SerializeToString()
    message.DiscardUnknownFields()
    if message.ByteSize() != len(whole):
        places = _places(type(message).FromString(whole), message, "")
        raise InvalidInput(Fault(place, _RULE) for place in islice(places, MAX_FAULTS))


def names_unknown_fields(error: InvalidInput) -> bool:
    """Whether `refuse_unknown_fields` raised it, as release 1.1 does for what came after it."""
    return any(fault.rule == _RULE for fault in error.faults)


def _places(whole: Message, known: Message, path: str) -> Iterator[str]:
    """Paths such as `instance.jobs[2].#9`. A message carries its fields' numbers, not names."""
    if whole.ByteSize() == known.ByteSize():
        return
    unknown = UnknownFieldSet(whole)
    for number in sorted({unknown[place].field_number for place in range(len(unknown))}):
        yield f"{path}#{number}"
    for field, value in whole.ListFields():
        if field.message_type and field.is_repeated:
            for place, pair in enumerate(zip(value, getattr(known, field.name), strict=True)):
                yield from _places(*pair, f"{path}{field.name}[{place}].")
        elif field.message_type:
            yield from _places(value, getattr(known, field.name), f"{path}{field.name}.")
