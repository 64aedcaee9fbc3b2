"""In words, which plans an answer's status and bounds speak of."""

from flowtrim.model.answers.placement import marked
from flowtrim.model.answers.results import Curve, Solution
from flowtrim.model.instance import Instance

FROZEN_SCOPE = ", with the frozen work kept in place"


def scope_of(answer: Solution | Curve, instance: Instance | None = None) -> str:
    """Clauses to follow a claim, each with its comma. Empty if the claim holds for all plans."""
    schedule = answer.schedule if isinstance(answer, Solution) else None
    if instance is not None:
        jobs = len(instance.job_ids)
    elif isinstance(answer, Solution):
        jobs = len(answer.sequence)
    else:
        jobs = max((len(point.sequence) for point in answer.points), default=0)
    shop = instance or schedule
    if answer.fixed_jobs and shop and shop.has_routes:
        scope = ", with the machines and orders given"
    else:
        scope = scope_words(answer.fixed_jobs or 0, jobs)
    if schedule and marked(schedule, schedule.frozen).any():
        scope += FROZEN_SCOPE
    if isinstance(answer, Solution) and schedule and answer.missed_deadlines:
        scope += ", among plans that miss no job's deadline by more"
    return scope


def scope_words(fixed_jobs: int, jobs: int) -> str:
    """`jobs` is 0 where it is not known, as for an answer without a schedule."""
    if not fixed_jobs:
        return ""
    if fixed_jobs == jobs:
        return ", in the sequence given"
    first = "job" if fixed_jobs == 1 else f"{fixed_jobs:,} jobs"
    return f", with the first {first} as given"
