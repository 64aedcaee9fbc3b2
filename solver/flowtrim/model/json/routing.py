"""Turns the JSON form of a line into that of a shop with routes."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from flowtrim.model.errors import Faults, show
from flowtrim.model.forms import MAX_ROUTE_MACHINES


def routed_document(document: Mapping[str, Any], counts: Mapping[str, int]) -> dict[str, Any]:
    """With each machine in `counts` replaced by a work center. Raises InvalidInput."""
    _check_counts(document["machines"], counts)
    machines = []
    for machine in document["machines"]:
        name = machine["name"]
        if name in counts:
            numbers = range(1, counts[name] + 1)
            machines += [machine | {"name": f"{name} {k}", "workCenter": name} for k in numbers]
        else:
            machines.append(machine)
    names = [machine["name"] for machine in document["machines"]]
    jobs = [_routed_job(job, names, counts) for job in document["jobs"]]
    return {**document, "machines": machines, "jobs": jobs}


def _routed_job(job: dict[str, Any], names: list[str], counts: Mapping[str, int]) -> dict[str, Any]:
    route = job.pop("route", None)
    if route is None:
        steps = zip(names, job.pop("operations"), strict=True)
        route = [step | {"machine": name} for name, step in steps if not step.get("skipped")]
    for step in route:
        progress = step.get("progress", {})
        name = progress.get("machine") or step["machine"]
        if progress and name in counts:  # The machine that there was is now the first of them.
            progress["machine"] = f"{name} 1"
    return job | {"route": route}


def _check_counts(machines: list[dict[str, Any]], counts: Mapping[str, int]) -> None:
    faults = Faults()
    centers = {machine["name"]: machine.get("workCenter") for machine in machines}
    for name, count in counts.items():
        if name not in centers:
            faults.add("machine_counts", "must name machines of the shop", name)
        elif centers[name]:
            faults.add("machine_counts", "must name machines that are in no work center", name)
        elif (
            isinstance(count, bool)
            or not isinstance(count, Integral)
            or not 1 <= count <= MAX_ROUTE_MACHINES
        ):
            rule = f"must be a whole number from 1 to {MAX_ROUTE_MACHINES}"
            faults.add(f"machine_counts[{show(name)}]", rule, count)
    faults.raise_any()
