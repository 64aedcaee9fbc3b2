"""The OpenAPI document, made from the protos' descriptors and comments."""

from collections import defaultdict
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.timestamp_pb2 import Timestamp

from flowtrim_api.json_form import WHOLE_RANGES
from flowtrim_service.calls import PLANNER_SERVICE, RPCS, RUN_SERVICE, path_of
from flowtrim_service.http.errors import STATUSES

JSON = "application/json"

_Schema = dict[str, Any]

_ABOUT = (
    "The cheapest way to finish a shop's jobs by a deadline. Keys may also be in snake_case, "
    "as the descriptions spell them. A request with an unknown key is refused; a later release may "
    "add keys to a response."
)
_SCALARS: dict[int, _Schema] = {
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_STRING: {"type": "string"},
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    **{
        kind: {"type": "integer", "format": "int32" if least else "int64"}
        | {"minimum": least, "maximum": most}
        for kind, (least, most) in WHOLE_RANGES.items()
    },
}
_ERROR: _Schema = {
    "type": "object",
    "required": ["code", "message"],
    "properties": {
        "code": {"type": "string", "enum": [code.name.lower() for code in STATUSES]},
        "message": {"type": "string", "description": "For bad input, a line for each fault."},
        "details": {
            "type": "array",
            "description": "For bad input a google.rpc.BadRequest, whose JSON form is in `debug`.",
            "items": {
                "type": "object",
                "properties": {
                    "type": {"type": "string"},
                    "value": {"type": "string"},
                    "debug": {"type": "object"},
                },
            },
        },
    },
}
_HEALTH: _Schema = {
    "type": "object",
    "properties": {"status": {"type": "string", "enum": ["SERVING", "NOT_SERVING"]}},
}


def openapi_document(*, tokens: bool) -> dict[str, Any]:
    comments, services = _comments(), (PLANNER_SERVICE, RUN_SERVICE)
    schemas = _Schemas(comments)
    paths = {
        path_of(rpc): {"post": _operation(rpc, schemas, comments[rpc.full_name])}
        for rpc in RPCS.values()
        if not rpc.server_streaming
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "flowtrim", "version": version("flowtrim"), "description": _ABOUT},
        # Relative to this document, so that it holds behind a gateway's path prefix.
        "servers": [{"url": "."}],
        "tags": [{"name": s.name, "description": comments[s.full_name]} for s in services],
        "paths": paths | {"/healthz": {"get": _health([s.full_name for s in services])}},
        "components": {
            "schemas": {**schemas.by_name, "Error": _ERROR, "Health": _HEALTH},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"token": []}] if tokens else [],
    }


class _Schemas:
    """Gathers the schema of each message and enum that is referred to."""

    def __init__(self, comments: dict[str, str]) -> None:
        self.by_name: dict[str, _Schema] = {}
        self._comments = comments

    def message(self, descriptor: Any) -> _Schema:
        if descriptor is Timestamp.DESCRIPTOR:
            return {"type": "string", "format": "date-time"}
        if descriptor.name not in self.by_name:
            properties: _Schema = {}
            schema = {"type": "object", "properties": properties}
            self.by_name[descriptor.name] = _described(schema, self._comments[descriptor.full_name])
            properties |= {field.json_name: self._field(field) for field in descriptor.fields}
        return _reference(descriptor.name)

    def _field(self, field: Any) -> _Schema:
        if field.message_type:
            schema = self.message(field.message_type)
        else:
            schema = self._enum(field.enum_type) if field.enum_type else _SCALARS[field.type]
        if field.is_repeated:
            schema = {"type": "array", "items": schema}
        elif field.has_presence and field.message_type in (None, Timestamp.DESCRIPTOR):
            schema = _nullable(schema)
        return _described(schema, self._comments[field.full_name])

    def _enum(self, enum: Any) -> _Schema:
        names = [member.name for member in enum.values]
        meanings = {name: self._comments[f"{enum.full_name}.{name}"] for name in names}
        lines = [f"- {name}: {meaning}" for name, meaning in meanings.items() if meaning]
        text = "\n".join([self._comments[enum.full_name], *lines]).strip()
        self.by_name[enum.name] = _described({"type": "string", "enum": names}, text)
        return _reference(enum.name)


def _operation(rpc: Any, schemas: _Schemas, comment: str) -> _Schema:
    return {
        "operationId": rpc.name,
        "tags": [rpc.containing_service.name],
        "description": comment,
        "requestBody": {"required": True, **_content(schemas.message(rpc.input_type))},
        "responses": {
            "200": {"description": "The answer.", **_content(schemas.message(rpc.output_type))},
            "default": {"description": "A refusal or a failure.", **_content(_reference("Error"))},
        },
    }


def _health(services: list[str]) -> _Schema:
    schema = {"type": "string", "enum": services}
    return {
        "operationId": "GetHealth",
        "description": "Whether everything is ready for calls, or only the service that is named.",
        "parameters": [{"name": "service", "in": "query", "schema": schema}],
        "security": [],
        "responses": {
            "200": {"description": "Ready.", **_content(_reference("Health"))},
            "503": {"description": "Not ready.", **_content(_reference("Health"))},
        },
    }


def _content(schema: _Schema) -> _Schema:
    return {"content": {JSON: {"schema": schema}}}


def _reference(name: str) -> _Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _nullable(schema: _Schema) -> _Schema:
    """For a value whose zero is not the same as leaving it out.

    Without this, a generated client holds it in a type that cannot be unset, and so leaves out
    `maxWait: 0` or reads a missing cost as 0. An object can be unset in any language.
    """
    if "$ref" in schema:
        return {"anyOf": [schema, {"type": "null"}]}
    return {**schema, "type": [schema["type"], "null"]}


def _described(schema: _Schema, text: str) -> _Schema:
    return {**schema, "description": text} if text else schema


def _comments() -> dict[str, str]:
    """By full name. Generated Python has none, so `make proto` keeps them in a descriptor set."""
    comments: dict[str, str] = defaultdict(str)
    image = files("flowtrim_api.v1").joinpath("comments.binpb").read_bytes()
    for file in FileDescriptorSet.FromString(image).file:
        for location in file.source_code_info.location:
            # A path leads down from the file, by pairs of a field's number and an index into it.
            if location.leading_comments and len(location.path) % 2 == 0:
                owner: Any = file
                name = file.package
                for number, index in zip(location.path[::2], location.path[1::2], strict=True):
                    owner = getattr(owner, owner.DESCRIPTOR.fields_by_number[number].name)[index]
                    name += f".{owner.name}"
                comments[name] = location.leading_comments.replace("\n ", "\n").strip()
    return comments
