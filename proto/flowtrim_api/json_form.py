"""Any message of the API as JSON, read by the same rules as an instance file.

Protobuf's own reader stops at the first fault, takes `true` for 1, and lets one spelling of a key
silently replace the other.
"""

import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from flowtrim.files.json_text import parse_json
from flowtrim.model import timestamps
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.fields import LARGEST_NUMBER
from flowtrim.model.json.objects import JsonObject, keys_of

_Message = TypeVar("_Message", bound=Message)
_Reader = Callable[[JsonObject, str], Any]

WHOLE_RANGES = {
    FieldDescriptor.TYPE_INT32: (-(2**31), 2**31 - 1),
    FieldDescriptor.TYPE_UINT32: (0, 2**32 - 1),
}
_PLAIN_READERS: dict[int, _Reader] = {
    FieldDescriptor.TYPE_DOUBLE: JsonObject.number,
    FieldDescriptor.TYPE_STRING: JsonObject.text,
    FieldDescriptor.TYPE_BOOL: JsonObject.flag,
}
_MOST_FAULTS = 100
"""Reading ends here: the hint for a misspelt key takes too long to find for every operation."""


def message_to_json(message: Message) -> bytes:
    """Zeros are kept, and what is unset is left out."""
    document = MessageToDict(message, always_print_fields_with_no_presence=True)
    return json.dumps(document, separators=(",", ":")).encode()


def message_from_json(kind: type[_Message], text: bytes | bytearray) -> _Message:
    """Raises InvalidInput with the faults of form, unknown keys among them."""
    try:
        decoded = text.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InvalidInput(Fault("request", "must be JSON in UTF-8")) from None
    if not decoded.strip():
        raise InvalidInput(Fault("request", "must be a JSON object: send {} if it has no fields"))
    faults = Faults()
    fields = _fields(kind.DESCRIPTOR, faults, parse_json("request", decoded), "")
    faults.raise_any()
    return kind(**fields)


def _fields(descriptor: Any, faults: Faults, value: object, path: str) -> dict[str, Any]:
    if faults.count >= _MOST_FAULTS:
        faults.raise_any()
    keys, readers, doubles = _layout(descriptor)
    if plain := _plain_numbers(value, doubles):
        return plain
    given = JsonObject(faults, value, keys, path)
    return {name: readers[name](given, name) for name in given.names()}


def _plain_numbers(value: object, doubles: dict[str, str]) -> dict[str, Any] | None:
    """A fast way for an object of faultless numbers alone, as most operations are."""
    if type(value) is not dict:
        return None
    plain = {
        doubles[key]: item
        for key, item in value.items()
        if key in doubles and type(item) in (float, int) and 0 <= item <= LARGEST_NUMBER
    }
    return plain if len(plain) == len(value) else None


@cache
def _layout(descriptor: Any) -> tuple[dict[str, str], dict[str, _Reader], dict[str, str]]:
    """The field of each key, the reader of each field, and the keys of the doubles alone."""
    readers = {field.name: _reader(field) for field in descriptor.fields}
    doubles = (name for name, read in readers.items() if read is JsonObject.number)
    return keys_of(readers), readers, keys_of(doubles)


def _reader(field: Any) -> _Reader:
    single: _Reader
    if field.message_type is Timestamp.DESCRIPTOR:
        single = _timestamp
    elif field.message_type:
        return partial(_messages if field.is_repeated else _message, field.message_type)
    elif field.enum_type:
        single = partial(_member, field.enum_type)
    elif field.type in WHOLE_RANGES:
        least, most = WHOLE_RANGES[field.type]
        single = partial(JsonObject.whole_number, least=least, most=most)
    else:
        single = _PLAIN_READERS[field.type]
    return partial(_list, single) if field.is_repeated else single


def _message(descriptor: Any, owner: JsonObject, name: str) -> dict[str, Any]:
    return _fields(descriptor, owner.faults, owner.get(name), owner.place(name))


def _messages(descriptor: Any, owner: JsonObject, name: str) -> list[dict[str, Any]]:
    path, items = owner.place(name), enumerate(owner.items(name))
    return [_fields(descriptor, owner.faults, item, f"{path}[{place}]") for place, item in items]


def _list(read: _Reader, owner: JsonObject, name: str) -> list[Any]:
    """Each item is read as a field named `name[place]`, so that a fault has its place."""
    items = {f"{name}[{place}]": item for place, item in enumerate(owner.items(name))}
    fields = JsonObject(owner.faults, items, {key: key for key in items}, owner.path)
    for key, item in items.items():
        if item is None:
            fields.refuse(key, "must not be null")
    return [read(fields, key) for key in items]


def _timestamp(owner: JsonObject, name: str) -> dict[str, int] | None:
    moment = owner.timestamp(name)
    return None if moment is None else timestamps.as_message(moment)


def _member(enum: Any, owner: JsonObject, name: str) -> int:
    """By its name, its number, or its name without the enum's prefix."""
    value, prefix = owner.get(name), enum.values[0].name.removesuffix("UNSPECIFIED")
    short = str(value).upper().removeprefix(prefix)
    for member in enum.values:
        if member.name == prefix + short or (type(value) is int and member.number == value):
            return int(member.number)
    owner.refuse(name, f"must be one of {', '.join(each.name for each in enum.values[1:])}", value)
    return 0
