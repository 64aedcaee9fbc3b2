"""Where the floor stands now, and what may change of the previous plan."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Option

import flowtrim
from flowtrim import Fault, Instance, InvalidInput, Solution
from flowtrim.model.options import Options
from flowtrim_cli.flags.deadlines import moment_for, time_or_date
from flowtrim_cli.flags.lists import read_solution

_PLAN = re.compile(r"^plan\b")
"""What `advance` calls the previous plan in its errors."""


@dataclass(frozen=True)
class Today:
    now: Annotated[
        float | None,
        Option(
            metavar="T", parser=time_or_date, help="Nothing new starts before this time or date."
        ),
    ] = None
    previous: Annotated[
        Path | None, Option(metavar="PLAN", help="The last plan, saved as .json, .csv or .xlsx.")
    ] = None
    as_planned: Annotated[
        bool, Option("--as-planned", help="Until now, the floor followed --previous.")
    ] = False

    def with_previous(self, instance: Instance) -> tuple[Instance, Solution | None]:
        """The instance as it stands now, and the previous plan."""
        previous = None if self.previous is None else read_solution(self.previous, instance)
        now, now_at = moment_for(instance, self.now, "--now", is_end=False)
        if not self.as_planned:
            if self.now is not None:
                instance = replace(instance, now=now or 0.0, now_at=now_at)
            return instance, previous
        if previous is None:
            raise InvalidInput(
                Fault("--as-planned", "needs --previous, the plan that was followed")
            )
        if self.now is None and not (instance.now or instance.now_at):
            raise InvalidInput(Fault("--as-planned", "needs --now, since the file has no now"))
        if self.now is None:
            now, now_at = instance.now, instance.now_at
        try:
            return flowtrim.advance(instance, previous, now_at or now or 0.0), previous
        except InvalidInput as error:
            faults = (replace(f, field=_PLAN.sub("previous", f.field)) for f in error.faults)
            raise InvalidInput(faults, error.omitted) from None

    def shop(self, instance: Instance) -> Instance:
        """For a question that makes no new plan, and so has no other use for the previous one."""
        if self.previous is not None and not self.as_planned:
            raise InvalidInput(Fault("--previous", "has no effect here without --as-planned"))
        return self.with_previous(instance)[0]


@dataclass(frozen=True)
class ChangeFlags:
    change_cost: Annotated[
        float | None,
        Option(metavar="COST", help="The price of each operation that leaves its previous place."),
    ] = None
    freeze_until: Annotated[
        float | None,
        Option(
            metavar="T",
            parser=time_or_date,
            help="What --previous starts before this time or date keeps its place.",
        ),
    ] = None
    relax_deadlines: Annotated[
        bool,
        Option("--relax-deadlines", help="If the jobs' own cannot be met, miss them by little."),
    ] = False

    def added_to(self, options: Options, instance: Instance, previous: Solution | None) -> Options:
        until, until_at = moment_for(instance, self.freeze_until, "--freeze-until", is_end=True)
        for flag, value in (
            ("--change-cost", self.change_cost),
            ("--freeze-until", self.freeze_until),
        ):
            if value is not None and previous is None:
                raise InvalidInput(Fault(flag, "needs --previous"))
        return replace(
            options,
            previous=previous,
            change_cost=self.change_cost or 0.0,
            freeze_until=until,
            freeze_until_at=until_at,
            relax_deadlines=self.relax_deadlines,
        )
