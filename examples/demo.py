"""Start the whole system, plan a print shop and a metal works through it, and stop it again."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import flowtrim
from flowtrim_client import Client, Options, RunRequest

DEADLINES = (56, 48)
METHODS = ("heuristic", "exact")
ORDER_BOOK_SECONDS = 2
"""Enough for a good plan of 25 orders, though not for a proof."""
CHART, PAGE = Path("flowtrim-demo.svg"), Path("flowtrim-demo.html")


@contextmanager
def running_service() -> Iterator[tuple[str, str]]:
    """The gRPC address and the URL of a `flowtrim serve` with its runs in a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="flowtrim-demo-") as folder:
        log = Path(folder, "serve.log")
        flags = ["--port", "0", "--http-port", "0", "--workers", "2"]
        flags += "--data-dir", str(Path(folder, "data"))
        # The demo keeps clear of any Redis, tokens or certificates that this shell is set up for.
        environ = {name: text for name, text in os.environ.items() if "FLOWTRIM_" not in name}
        with log.open("w") as stream:
            serve = subprocess.Popen(
                [sys.executable, "-m", "flowtrim_cli", "serve", *flags],
                stdout=stream,
                stderr=stream,
                env=environ,
            )
        try:
            while not (ready := re.search(r"flowtrim is serving on (\S+)\n", log.read_text())):
                if serve.poll() is not None:
                    sys.exit(f"flowtrim serve did not start:\n{log.read_text()}")
                time.sleep(0.1)
            yield ready[1], re.findall(r"HTTP and JSON are at (\S+)", log.read_text())[0]
        finally:
            serve.terminate()
            serve.wait()


def show(title: str, solution: flowtrim.Solution, shop: flowtrim.Instance) -> None:
    print(f"\n=== {title} ===")
    if (schedule := solution.schedule) is None:
        print(f"{solution.status.lower()}: there is no schedule")
        return
    finish = f"{solution.finish_at:%a %Y-%m-%d %H:%M %Z}" if shop.calendar else solution.makespan
    print(f"{solution.status.lower()}: cost {solution.cost:g}, finish {finish}")
    print("Sequence:", ", ".join(solution.sequence))
    for job, cuts, late in zip(
        schedule.sequence, schedule.compressions, schedule.tardiness, strict=True
    ):
        for machine, cut in zip(shop.machine_names, cuts, strict=True):
            if cut:
                print(f"Shorten {job} on {machine} by {cut:g}")
        if late:
            print(f"{job} is late by {late:g}")


def plan_print_shop(client: Client) -> None:
    shop = flowtrim.read(Path(__file__).with_name("print_shop.csv"))
    bounds = client.bounds(shop)
    print(f"\nWith nothing shortened, the print shop ends at {bounds.nominal_makespan:g}.")
    print(f"With everything shortened, it ends at {bounds.compressed_makespan:g}.")

    batch = client.submit(
        RunRequest(
            shop, label=f"{method} by {deadline}", deadline=deadline, options=Options(method=method)
        )
        for deadline in DEADLINES
        for method in METHODS
    )
    runs = [client.get_run(run.id) for run in client.wait(batch.id).runs]
    for run in runs:
        if run.solution is None:
            sys.exit(f"The run {run.label} failed: {run.error}")
        show(run.label, run.solution, shop)


def plan_metal_works(client: Client) -> None:
    """With no deadline and no budget, the goal is the least cost."""
    book = flowtrim.read(Path(__file__).with_name("metal_works_dated.json"))
    by_due_date = Path(__file__).with_name("metal_works_by_due_time.txt").read_text().splitlines()
    options = Options(time_limit=ORDER_BOOK_SECONDS)
    batch = client.submit([RunRequest(book, compare_with=by_due_date, options=options)])
    run = client.get_run(client.wait(batch.id).runs[0].id)
    if run.solution is None or run.solution.schedule is None or run.solution.comparison is None:
        sys.exit(f"The run for the metal works failed: {run.error}")
    show(book.name, run.solution, book)
    if (saving := run.solution.comparison.saving) is not None:
        print(f"\nThis plan saves {saving:g} over taking the orders by earliest due date.")
    for path in (CHART, PAGE):
        flowtrim.write(path, book, run.solution)
    print(f"Its Gantt chart is {CHART.resolve()}, and its whole report {PAGE.resolve()}")


def ask_over_http(url: str) -> None:
    """As a system without gRPC would: an instance file goes into the request as it stands."""
    shop = json.loads(Path(__file__).with_name("machine_shop.json").read_text())
    request = Request(
        f"{url}/flowtrim_api.v1.PlannerService/GetBounds",
        json.dumps({"instance": shop}).encode(),
        {"Content-Type": "application/json"},
    )
    with build_opener(ProxyHandler({})).open(request) as response:  # Loopback needs no proxy.
        bounds = json.load(response)["bounds"]
    soonest, free = bounds["compressedMakespan"], bounds["nominalMakespan"]
    print(f"\n=== {shop['name']}: POST {request.full_url} ===")
    print(f"It can finish at {soonest:g} at best, and at {free:g} for nothing.")


def main() -> None:
    print("Starting Redis, two workers and the service.", flush=True)
    with running_service() as (address, url), Client(address) as client:
        print(f"Serving gRPC on {address}, and HTTP at {url}.", flush=True)
        print("The first time, each kind of question waits for the compiler.", flush=True)
        ask_over_http(url)
        plan_print_shop(client)
        plan_metal_works(client)
    print("\nStopped everything.")


if __name__ == "__main__":
    main()
