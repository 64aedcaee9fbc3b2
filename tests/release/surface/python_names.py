"""Describes what a package exports: its names, their members and their parameters."""

import dataclasses
import dis
import inspect
from enum import Enum
from inspect import Parameter
from types import MethodType

from tests.release.surface.lines import line, requires

_PROTOCOLS = {
    *("__bool__", "__call__", "__contains__", "__enter__", "__exit__"),
    *("__getitem__", "__iter__", "__len__"),
}
"""The special methods that a caller relies on without naming them."""


def describe_package(package):
    exported = {name: getattr(package, name) for name in package.__all__}
    for name, value in sorted(exported.items()):
        yield from describe(f"{package.__name__}.{name}", value, exported.values())


def describe(subject, value, exported=()):
    if isinstance(value, type):
        yield from _class(subject, value, exported)
    elif callable(value):
        yield from _callable(subject, value, "function")
    else:
        yield line(subject, f"value {_text(value)}")


def _class(subject, cls, exported):
    claims = ["class", *(f"subclass of {base.__name__}" for base in _public_bases(cls, exported))]
    if issubclass(cls, Enum):
        yield line(subject, *claims)
        for name, member in cls.__members__.items():
            yield line(f"{subject}.{name}", f"value {member.value!r}")
    else:
        yield from _callable(subject, cls, *claims, dataclasses.is_dataclass(cls) and "dataclass")
    for name in sorted(_member_names(cls)):
        yield from _member(f"{subject}.{name}", cls, name)


def _public_bases(cls, exported):
    return [
        base
        for base in cls.__mro__[1:-1]
        if base.__module__ == "builtins" or base is Enum or base in exported
    ]


def _member_names(cls):
    names = set()
    for owner in cls.__mro__:
        if owner.__module__ not in ("builtins", "enum"):
            names |= {*vars(owner), *_set_in_init(owner)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    if issubclass(cls, Enum):
        names -= set(cls.__members__)
    return {name for name in names if not name.startswith("_") or name in _PROTOCOLS}


def _set_in_init(cls):
    init = vars(cls).get("__init__")
    steps = dis.get_instructions(init) if inspect.isfunction(init) else ()
    return {step.argval for step in steps if step.opname == "STORE_ATTR"}


def _member(subject, cls, name):
    member = inspect.getattr_static(cls, name, None)
    if isinstance(member, classmethod | staticmethod):
        yield from _callable(subject, getattr(cls, name), "method", "needs no instance")
    elif inspect.isfunction(member):
        # Binding takes `self` out of the signature.
        yield from _callable(subject, MethodType(member, cls), "method")
    else:
        # A caller cannot tell a field from a property, so either may become the other.
        yield line(subject, "attribute")


def _callable(subject, function, *claims):
    parameters = inspect.signature(function).parameters.values()
    required = [each.name for each in parameters if _is_required(each)]
    yield line(subject, *claims, requires(required))
    for position, parameter in enumerate(parameters, 1):
        if parameter.kind is Parameter.VAR_POSITIONAL:
            yield line(f"{subject}(*)", f"from position {position}")
        elif parameter.kind is Parameter.VAR_KEYWORD:
            yield line(f"{subject}(**)", "any keyword")
        else:
            yield line(
                f"{subject}({parameter.name})",
                parameter.kind is not Parameter.KEYWORD_ONLY and f"position {position}",
                parameter.kind is not Parameter.POSITIONAL_ONLY and "keyword",
                not _is_required(parameter) and f"default {_text(_default(function, parameter))}",
            )


def _is_required(parameter):
    gathers = parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return parameter.default is Parameter.empty and not gathers


def _default(function, parameter):
    for field in dataclasses.fields(function) if dataclasses.is_dataclass(function) else ():
        if field.name == parameter.name and field.default_factory is not dataclasses.MISSING:
            return field.default_factory()
    return parameter.default


def _text(value):
    """A value in a form that does not change when its class moves or gains a field."""
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if dataclasses.is_dataclass(value):
        changed = [
            f"{name}={_text(getattr(value, name))}"
            for name, parameter in inspect.signature(type(value)).parameters.items()
            if getattr(value, name) != _default(type(value), parameter)
        ]
        return f"{type(value).__name__}({', '.join(changed)})"
    return repr(value)
