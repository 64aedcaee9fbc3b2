"""Notes on what is valid in an instance, but seldom meant."""

import numpy as np

from flowtrim.files.options import loosely
from flowtrim.files.overrides import operations_on, places_of_work
from flowtrim.model.errors import show
from flowtrim.model.instance import Instance, in_working_time, order_fields
from flowtrim.model.text import listed

_ONLY_REPORTED = ("due_time", "due_at", "family")
_MOST_FAMILY_NOTES = 5
"""A whole matrix in the wrong letter case needs no line for each family."""


def reminders(instance: Instance) -> list[str]:
    return [*_about_shortening(instance), *_about_lateness(instance), *_about_families(instance)]


def _about_lateness(instance: Instance) -> list[str]:
    timed = in_working_time(instance)
    if timed.tardiness_costs.any() or not (timed.due_times < timed.deadlines).any():
        return []
    return ["late jobs are only reported; --tardiness-cost or --hard-due-dates makes them count"]


def _about_shortening(instance: Instance) -> list[str]:
    others = (
        [each for row in instance.alternatives for step in row for each in step]
        if instance.has_routes
        else []
    )
    if not instance.max_compressions.any() and all(
        f.name in _ONLY_REPORTED for f in order_fields(instance)
    ):
        return ["nothing can be shortened; --max-compression and --unit-cost would allow it"]
    free = []
    for name in places_of_work(instance) if instance.max_compressions.any() or others else ():
        its = operations_on(instance, name)
        its_others = [a for a in others if a.machine == name]
        is_limited = instance.max_compressions[its].any() or any(
            a.max_compression for a in its_others
        )
        if is_limited and not (
            instance.unit_costs[its].any() or any(a.unit_cost for a in its_others)
        ):
            steps = (
                step
                for job, at in np.argwhere(its).tolist()
                for step in instance.price_steps[job][at]
            )
            free += [] if any(step.unit_cost for step in steps) else [name]
    return [f"shortening is free on {listed(free)}; --unit-cost sets a price"] if free else []


def _about_families(instance: Instance) -> list[str]:
    """A family that no job has is allowed, so a slip in its spelling would make a change free."""
    if not any(instance.changeovers):
        return []
    of_jobs = {name or job for name, job in zip(instance.families, instance.job_ids, strict=True)}
    named = {name for rules in instance.changeovers for rule in rules for name in rule[:2]}
    alike = {loosely(name): name for name in sorted(of_jobs)}
    return [
        f"no job has the family {show(name)}, which differs from {show(alike[loosely(name)])}"
        for name in sorted(named.union(instance.initial_families) - of_jobs - {""})
        if loosely(name) in alike
    ][:_MOST_FAMILY_NOTES]
