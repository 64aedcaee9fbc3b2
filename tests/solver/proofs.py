"""What an answer may claim, given the true optimum."""

from tests.solver.books import at_most, close

ROUNDS = {"max_iterations": 20_000}
"""Far more than any of these proofs needs."""


def total_missed(solution):
    return sum(each.shortfall for each in solution.missed_deadlines)


def assert_brackets(solution, least):
    """Nothing that the answer says contradicts the least cost, or under a budget the finish."""
    found, bound = solution.cost, solution.lower_bound
    if getattr(solution, "budget", None) is not None:
        found, bound = solution.makespan, solution.makespan_lower_bound
    assert at_most(bound or 0, least)
    if found is not None:
        assert least is not None
        assert at_most(least, found)
    if solution.status in ("OPTIMAL", "INFEASIBLE"):
        assert found == close(least, 1e-6)


def assert_proves(solution, least):
    assert solution.status == ("INFEASIBLE" if least is None else "OPTIMAL")
    assert_brackets(solution, least)


def stop_after(polls):
    counter = iter(range(polls))
    return lambda: next(counter, None) is None
