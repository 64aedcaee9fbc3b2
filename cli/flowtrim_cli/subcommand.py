"""What all subcommands share: help under headings, and errors that name the flag."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from typer import Exit
from typer.core import TyperCommand

from flowtrim import Fault, InvalidInput
from flowtrim.model.errors import show
from flowtrim_cli.display.text import note
from flowtrim_cli.exit_codes import ExitCode

_READING = "How to read the file"
_HEADINGS = {
    "Goal": "deadline budget curve points deadlines job offers",
    "Sequences": "sequence compare_with fixed_prefix start_from",
    "Replanning": "now previous as_planned change_cost freeze_until relax_deadlines",
    "Output": "json output wait",
    "Search": "method time_limit gap_limit max_iterations seed threads",
    "Limits and prices": "max_compression unit_cost tardiness_cost hard_due_dates changeovers",
    "Dates": "start time_zone shifts ready_times",
    _READING: "",
    "Listening": "port host http_port metrics_port",
    "Workers and storage": "workers data_dir redis_url",
    "Service": "server request_id",
    "Access": "token tokens_file open_access tls tls_ca tls_cert tls_key tls_client_ca",
}
"""The parameters under each heading, in the order shown."""
_FEW_FLAGS = 10
"""Up to here, one list is easier to read."""

_ARGUMENT = re.compile(r"(?:runs\[(\d+)\]\.)?([a-z_]+)(?:\[(\d+)\]|\.schedule)?")
_PREDICATE = re.compile(r"(must|can|cannot|is|has|needs|names|saves)\b")
_KEYWORD_IN_A_RULE = re.compile(
    r"\b(compare_with|fixed_prefix|freeze_until|relax_deadlines|tls_key)\b"
)
_FLAG_NAMES = {"job_id": "job", "plan": "sequence"}
"""Where the library's name for an argument is not the flag's."""
_NO_GOAL = "is missing: give a deadline or a budget"


class Subcommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if len(parameters) <= _FEW_FLAGS:
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[Any]] = {each: [] for each in ("Arguments", *_HEADINGS, "Options")}
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                sections[_heading(parameter)].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InvalidInput as error:
            given = dict(_given_flags(ctx))
            note(*(f"Error: {_sentence(fault, given)}" for fault in error.faults))
            if error.omitted:
                note(f"and {error.omitted} more")
            raise Exit(ExitCode.BAD_INPUT) from None


def _heading(parameter: Any) -> str:
    from flowtrim_cli.flags.reading import Reading

    if parameter.param_type_name == "argument":
        return "Arguments"
    for heading, names in _HEADINGS.items():
        if parameter.name in names.split():
            return heading
    return _READING if parameter.name in {each.name for each in fields(Reading)} else "Options"


def _given_flags(ctx: Any) -> Iterator[tuple[str, str]]:
    """The library's name and the user's for each. An instance's fields share some names."""
    for parameter in ctx.command.params:
        source = ctx.get_parameter_source(parameter.name)
        if parameter.param_type_name == "argument":
            yield parameter.name, parameter.name.upper()
        elif source and source.name != "DEFAULT":
            from_variable = source.name == "ENVIRONMENT"
            yield parameter.name, parameter.envvar if from_variable else parameter.opts[0]


def _sentence(fault: Fault, given: Mapping[str, str]) -> str:
    if fault.field == "deadline" and fault.rule.startswith(_NO_GOAL):
        return f"give a goal, --deadline or --budget{fault.rule.removeprefix(_NO_GOAL)}"
    subject, context = fault.field, ""
    if (match := _ARGUMENT.fullmatch(subject)) and _FLAG_NAMES.get(match[2], match[2]) in given:
        run, name, item = match.groups()
        name = _FLAG_NAMES.get(name, name)
        subject = f"item {int(item) + 1} of {given[name]}" if item else given[name]
        context = f"run {int(run) + 1}: " if run else ""
    elif not re.fullmatch(r"--[a-z-]+", subject):
        return str(fault)
    job = "" if fault.job_id is None else f" (job {show(fault.job_id)})"
    rule = _KEYWORD_IN_A_RULE.sub(lambda name: "--" + name[0].replace("_", "-"), fault.rule)
    if fault.value is not None and ": " in rule:  # After advice, a value would read as part of it.
        subject += f" {fault.value}"
    elif fault.value is not None:
        rule += f", got {fault.value}"
    return f"{context}{subject}{' ' if _PREDICATE.match(rule) else ': '}{rule}{job}"
