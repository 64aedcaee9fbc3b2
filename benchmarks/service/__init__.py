"""The service under load, on real processes on loopback: `python -m benchmarks.service [SECTION]`.

Redis syncs every write, one worker has two slots, and each ratio comes from a single run.
"""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import flowtrim
from benchmarks.service import heavy_calls, latency, recovery, soak, throughput
from benchmarks.service.system import SLOTS, Row, running_system

SECTIONS = ("load", "soak", "recovery")


def main(sections: Sequence[str] = SECTIONS, tiny: bool = False) -> None:
    flowtrim.warm_up()
    scale = 50 if tiny else 1
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if "load" in sections:
            with running_system(folder / "steady", http_port=0) as system:
                _print("Planner calls at 100 jobs", latency.measure(system, scale))
                _print(f"Trivial runs on {SLOTS} slots", throughput.trivial_runs(system, scale))
                _print("Large batches", throughput.large_batches(system, scale))
                _print("The longest health check", heavy_calls.measure(system, scale))
        if "soak" in sections:
            _print("Soak under random kills", soak.with_restarts(folder / "restarts", scale))
            _print("Soak under kills and failovers", soak.with_failovers(folder / "fails", scale))
        if "recovery" in sections:
            _print("Recovery on default settings", recovery.measure(folder / "recovery", scale))


def _print(title: str, rows: Iterable[Row]) -> None:
    print(f"### {title}\n\n| Measure | Result | Target | Met |\n| --- | --- | --- | --- |")
    for row in rows:
        met = {None: "", True: "yes", False: "no"}[row.met]
        print(f"| {row.measure} | {row.result} | {row.target} | {met} |", flush=True)
    print()
