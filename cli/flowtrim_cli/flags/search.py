"""What to look for, and how."""

from dataclasses import dataclass
from typing import Annotated

from typer import BadParameter, Option

from flowtrim import Fault, Instance, InvalidInput, Method
from flowtrim.model.options import DEFAULT_OFFERS, DEFAULT_POINTS, DEFAULT_TIME_LIMIT, Options
from flowtrim_cli.flags.deadlines import deadlines_for
from flowtrim_cli.flags.lists import job_ids

Budget = Annotated[
    float | None, Option(metavar="K", help="The most to pay in all, for the earliest finish.")
]
GivenSequence = Annotated[
    str | None, Option(metavar="JOBS", help="Keep this sequence or plan; choose what to shorten.")
]
FixedPrefix = Annotated[
    str | None, Option(metavar="JOBS", help="Jobs that stay first, in this sequence.")
]
CompareWith = Annotated[
    str | None,
    Option(metavar="JOBS", help="The present sequence or plan, to price beside the best."),
]
Offers = Annotated[
    int | None,
    Option(metavar="N", help="The most dates to offer.", show_default=str(DEFAULT_OFFERS)),
]


def _share(given: str | float) -> float:
    text = str(given).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise BadParameter(f"must be a share such as 1% or 0.01, got {text!r}") from None


@dataclass(frozen=True)
class SearchFlags:
    method: Annotated[Method, Option(help="How to search.")] = Method.EXACT
    time_limit: Annotated[
        float,
        Option(metavar="S", envvar="FLOWTRIM_TIME_LIMIT", help="Seconds to search at most."),
    ] = DEFAULT_TIME_LIMIT
    gap_limit: Annotated[
        float, Option(metavar="SHARE", parser=_share, help="Stop at this gap, such as 1% or 0.01.")
    ] = 0.0
    max_iterations: Annotated[
        int | None, Option(metavar="N", help="Stop after this many rounds.")
    ] = None
    seed: Annotated[int, Option(metavar="N", help="The seed of the search's random choices.")] = 0
    threads: Annotated[
        int, Option(metavar="N", help="Cores to search on: for 3+ machines, or an order book.")
    ] = 1
    fixed_prefix: FixedPrefix = None
    start_from: Annotated[
        str | None,
        Option(metavar="JOBS", help="An earlier sequence to improve; jobs may have come or gone."),
    ] = None

    def options(self, instance: Instance) -> Options:
        return Options(
            method=self.method,
            time_limit=self.time_limit,
            seed=self.seed,
            threads=self.threads,
            max_iterations=self.max_iterations,
            gap_limit=self.gap_limit,
            fixed_prefix=job_ids("--fixed-prefix", self.fixed_prefix, instance),
            start_from=job_ids("--start-from", self.start_from, instance),
        )


@dataclass(frozen=True)
class CurveFlags:
    points: Annotated[
        int | None,
        Option(metavar="N", help="Even steps along the curve.", show_default=str(DEFAULT_POINTS)),
    ] = None
    deadlines: Annotated[
        str | None, Option(metavar="T,T", help="The curve's times or dates, not even steps.")
    ] = None

    def chosen(self, instance: Instance) -> tuple[list[float] | None, int]:
        """The deadlines and the points, as `flowtrim.curve` takes them."""
        if self.deadlines is None:
            return None, DEFAULT_POINTS if self.points is None else self.points
        refuse_beside("--deadlines", points=self.points)
        return deadlines_for(instance, self.deadlines), DEFAULT_POINTS


def refuse_beside(flag: str, **others: object) -> None:
    """Refuse the flags that `flag` would leave without effect, rather than ignore them."""
    given = [name.replace("_", "-") for name, value in others.items() if _is_given(value)]
    if given:
        raise InvalidInput(Fault(f"--{name}", f"cannot be given with {flag}") for name in given)


def _is_given(value: object) -> bool:
    return value is not None and value is not False
