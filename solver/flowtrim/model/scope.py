"""In words, which sequences an answer's status and bounds speak of."""

from flowtrim.model.answers.results import Curve, Solution
from flowtrim.model.instance import Instance


def scope_of(answer: Solution | Curve, instance: Instance | None = None) -> str:
    """A clause to follow a claim, with its comma. Empty if the claim holds for all sequences."""
    if instance is not None:
        jobs = len(instance.job_ids)
    elif isinstance(answer, Solution):
        jobs = len(answer.sequence)
    else:
        jobs = max((len(point.sequence) for point in answer.points), default=0)
    return scope_words(answer.fixed_jobs or 0, jobs)


def scope_words(fixed_jobs: int, jobs: int) -> str:
    """`jobs` is 0 where it is not known, as for an answer without a schedule."""
    if not fixed_jobs:
        return ""
    if fixed_jobs == jobs:
        return ", in the sequence given"
    first = "job" if fixed_jobs == 1 else f"{fixed_jobs:,} jobs"
    return f", with the first {first} as given"
