"""Runs the benchmarks and prints their figures as Markdown."""

import argparse
import subprocess
import sys
from pathlib import Path

import flowtrim
from benchmarks import (
    first_run,
    lines,
    makespans,
    order_books,
    paper_experiment,
    replanning,
    routes,
    scale,
    tight_deadlines,
    two_machines,
)


def main() -> None:
    sections = {
        "proofs": lambda: two_machines.proofs(given.cases),
        "reliability": two_machines.reliability,
        "peers": lambda: two_machines.peers(given.cases),
        "curves": two_machines.curves,
        "paper": paper_experiment.repeat,
        "large": scale.large,
        "stopping": scale.stopping,
        "quick": scale.quick_calls,
        "lines": lambda: lines.costs(given.cases),
        "threads": lines.threads,
        "line-curves": lines.curves,
        "taillard": lambda: given.taillard and makespans.quality(given.taillard),
        "pbb": lambda: given.taillard and given.pbb and makespans.proofs(given.taillard, given.pbb),
        "order-proofs": lambda: order_books.proofs(given.cases),
        "order-plans": lambda: order_books.plans(given.cases),
        "order-peer": lambda: order_books.peer(given.cases),
        "order-scale": order_books.scale,
        "growth": order_books.growth,
        "tight-deadlines": tight_deadlines.planted,
        "calendars": order_books.calendars,
        "published": lambda: given.published and order_books.published(given.published),
        "route-proofs": lambda: routes.proofs(given.cases),
        "routes-20": lambda: routes.plans(given.cases, jobs=20, seconds=10, seeds=5),
        "routes-60": lambda: routes.plans(given.cases, jobs=60, seconds=10, seeds=5),
        "routes-200": lambda: routes.plans(given.cases, jobs=200, seconds=30, seeds=1),
        "overtaking": lambda: given.cases and routes.overtaking(given.cases),
        "route-makespans": lambda: given.published and routes.published(given.published),
        "route-peer": lambda: given.published and routes.peer(given.published),
        "route-scale": routes.scale,
        "mending": replanning.mending,
        "changes": replanning.changes,
        "quotes": replanning.quotes,
        "first-run": first_run.waits,
        "service": lambda: subprocess.run([sys.executable, "-m", "benchmarks.service"], check=True),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default all")
    parser.add_argument("--cases", type=Path, help="a folder of cases with known answers")
    parser.add_argument("--taillard", type=Path, help="a folder of Taillard's instances")
    parser.add_argument("--pbb", type=Path, help="the program bb, built from pbb")
    parser.add_argument(
        "--published",
        type=Path,
        help="a folder of sdst, tardiness, nowait, hybrid, flexible and jobshop",
    )
    given = parser.parse_args()
    if unknown := set(given.sections) - set(sections):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    flowtrim.warm_up()
    for name in given.sections or sections:
        sections[name]()


if __name__ == "__main__":
    main()
