"""A calendar and shops that give a report much to show."""

from datetime import UTC, datetime

import numpy as np

from flowtrim import (
    Alternative,
    Calendar,
    Changeover,
    Instance,
    Job,
    Machine,
    Mode,
    Need,
    Operation,
    Resource,
    Shift,
    Stop,
)

WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI")
PLANT = Calendar(
    start=datetime(2027, 3, 26, 13, tzinfo=UTC),
    unit="hours",
    time_zone="Europe/Warsaw",
    shifts=(Shift(WEEKDAYS, "06:00", "22:00"),),
)
"""From Friday at 14:00. The clocks go forward in the weekend, which is at hour 8."""
NAMES = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", "$x^$ <!-- {data}"]
BOOK = Instance.from_arrays(
    [[2], [8]],
    job_ids=["A", "B"],
    machine_names=["Saw"],
    changeovers=[[Changeover(duration=1)]],
    modes=[[None], [[Mode("fast", 6, 3)]]],
    stops=[[Stop(4, 5)]],
    due_times=[2, 9],
    tardiness_costs=[0, 5],
    calendar=PLANT,
)


def marked_up_shop():
    """Markup in every place that holds a user's text."""
    return Instance.from_arrays(
        np.full((3, 3), 4),
        name=NAMES[0] + "</title>",
        job_ids=NAMES,
        machine_names=NAMES,
        families=NAMES,
        modes=[[[Mode(name, 2, 1)] for name in NAMES]] * 3,
        due_times=[1] * 3,
        tardiness_costs=[9] * 3,
    )


def small_plant(names=("Frame", "Door", "Cabinet")):
    """Each operation has one best place, so its plan can be worked out on paper.

    Frame is cut from 0 to 2, and formed on Press 1 from 2 to 7 with a pause from 3 to 4. Door is
    formed from 0 to 3 on Press 2, for a fee of 7. Cabinet is built from 7 to 9, one late.
    """
    frame, door, cabinet = names
    crew = [Need("Crew")]
    other = [Alternative("Press 2", 3, cost=7)]
    return Instance.from_jobs(
        [
            Job(frame, [Operation("Saw", 2), Operation("Press 1", 4, name="Form", needs=crew)]),
            Job(door, [Operation("Press 1", 30, alternatives=other, needs=crew)]),
            Job(cabinet, [Operation("Saw", 2, after=[frame, door])], due_time=8, tardiness_cost=5),
        ],
        [Machine("Press 1", "Press", stops=[Stop(3, 4)]), "Saw", Machine("Press 2", "Press")],
        resources=[Resource("Crew", 2)],
    )
