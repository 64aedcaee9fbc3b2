"""Describes a Typer application: its commands, their flags and their arguments."""

from enum import Enum
from typing import get_args

import typer

from tests.release.surface.lines import line, requires


def describe_app(name, app):
    group = typer.main.get_command(app)
    context = group.make_context(name, [], resilient_parsing=True)
    yield from _command(name, group, context)
    for word in sorted(group.list_commands(context)):
        # A command is loaded, and gets its flags, only when it is resolved.
        _, command, _ = group.resolve_command(context, [word])
        yield from _command(f"{name} {word}", command, context)


def _command(subject, command, context):
    parameters = command.get_params(context)
    arguments = [each for each in parameters if each.param_type_name == "argument"]
    named = {f"argument {position}": each for position, each in enumerate(arguments, 1)}
    for flag in (each for each in parameters if each not in arguments):
        spellings = [*flag.opts, *flag.secondary_opts]
        long = [spelling for spelling in spellings if spelling.startswith("--")]
        named |= dict.fromkeys(long or spellings, flag)
    yield line(subject, "command", requires(name for name in named if named[name].required))
    for name, parameter in named.items():
        yield line(f"{subject} {name}", *_claims(name, parameter))


def _claims(name, parameter):
    if parameter.param_type_name == "option":
        yield from (f"also {spelling}" for spelling in sorted(parameter.opts) if spelling != name)
    annotation = parameter.type_descriptor.annotation
    (kind,) = get_args(annotation) or (annotation,)
    if getattr(parameter, "is_flag", False):
        yield "switch"
    elif issubclass(kind, Enum):
        yield from (f"takes {member.value}" for member in kind)
    else:
        yield f"takes {kind.__name__}"
    if parameter.multiple or parameter.nargs == -1:
        yield "repeatable"
    variables = [parameter.envvar] if isinstance(parameter.envvar, str) else parameter.envvar
    yield from (f"variable {variable}" for variable in variables or ())
    if not parameter.required:
        yield f"default {parameter.default}"
