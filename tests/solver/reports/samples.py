"""A calendar and shops that give a report much to show."""

from datetime import UTC, datetime

import numpy as np

from flowtrim import Calendar, Changeover, Instance, Mode, Shift, Stop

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
