"""A quote as facts and a table. Its offers are the best found, and none is claimed to be more."""

from flowtrim.model.answers.derived import quote_calendar
from flowtrim.model.answers.results import Quote
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.enums import Status
from flowtrim.model.text import clipped, counted, first_few, rounded
from flowtrim.reports.summary import stop_words
from flowtrim.reports.tables import Columns, Table

_MOST_DELAYED = 6
"""Ids shown for each offer, which shares its line with three other columns."""


def quote_facts(quote: Quote) -> list[tuple[str, str]]:
    base = quote.base_cost
    facts = {
        "Job": clipped(quote.job_id),
        "Offers": _offers(quote),
        "Stopped": stop_words(quote),
        "Without it": None if base is None else f"the best plan found costs {rounded(base)}",
        "Calendar": TimeWords(quote_calendar(quote)).key(),
    }
    return [(label, words) for label, words in facts.items() if words]


def _offers(quote: Quote) -> str:
    if len(quote.offers) > 1:
        return f"{len(quote.offers)}, from the earliest finish found to the cheapest"
    if quote.offers:
        return "1: nothing earlier or cheaper was found"
    if quote.status == Status.INFEASIBLE:
        return "none: no plan that keeps to the limits given can hold the job"
    return "none: no plan was found, and none was ruled out"


def offers(quote: Quote, most_delayed: int = _MOST_DELAYED) -> Table:
    words = TimeWords(quote_calendar(quote))
    finish = words.end if words.calendar else float
    columns: Columns = {
        "Offer": list(range(1, len(quote.offers) + 1)),
        "Finish": [finish(offer.finish) for offer in quote.offers],
        "Extra cost": [offer.extra_cost for offer in quote.offers],
        "Makes late, or later": [
            first_few(offer.delayed_jobs, most_delayed) or "none" for offer in quote.offers
        ],
    }
    missed = [len(offer.solution.missed_deadlines) for offer in quote.offers]
    if any(missed):
        columns["Misses"] = [counted(count, "deadline") for count in missed]
    return Table(columns, len(quote.offers))
