"""Seeded tables of the kinds that planners keep, each with the shop that it is meant to state.

A table is a plain shop with up to two twists. Many twists have a twin that looks the same and means
something else, so that no reader can be right about all of them.
"""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random


def _names(text):
    return [name.strip() for name in text.split(",")]


MACHINES = [
    _names(line)
    for line in """Cut, Weld, Grind, Paint, Pack
    Saw, Lathe, Mill, Drill, Inspection
    Printing, Folding, Binding, Trimming, Packing
    Sägen, Drehen, Fräsen, Schleifen, Härten
    Cięcie, Gięcie, Spawanie, Malowanie, Montaż
    Corte, Costura, Lavado, Plancha, Empaque
    Mix, Prove, Bake, Cool, Slice
    Wheel, Bisque, Glaze, Glost, Decal
    Amada, Trumpf, Haas, Okuma, Zeiss
    Laser, Brake, Robots, Booth, Rollers
    SMT, Reflow, AOI, Wave, Burn-in
    M1, M2, M3, M4, M5
    Station A, Station B, Station C, Station D, Station E""".splitlines()
]
ODD_MACHINES = _names(
    """Wash/Dry, Buffer, Window fit, Speed test, Gauge, Measure, Routing, Setting, Torque, Charge,
    Output, Extra coat, Pressure wash, Target practice, Shipping, Dispatch, Hold, Transfer,
    Autoclave, Temp cycle, Cut to length, Delivery prep, Tin bath, Leak check, Drum, Rest, Collect,
    Trays"""
)
JOBS = [
    _names(line)
    for line in """A, B, C, D, E, F, G, H
    J1, J2, J3, J4, J5, J6, J7, J8
    WO-4411, WO-4418, WO-4502, WO-4377, WO-4590, WO-4391, WO-4606, WO-4455
    50311, 50290, 50377, 50402, 50188, 50415, 50246, 50339
    Door, Lid, Leg, Frame, Shelf, Top, Drawer, Panel
    Flyer, Price list, Label, Form, Poster, Time sheet, Menu, Stamp
    Roll, Tap, Press plate, Seal, Shaft, Spring, Washer, Pin
    Acme, Target, Crew, Balance, Spare, Max, Orion, Check""".splitlines()
]
JOB_HEADINGS = _names("Job, Job, Order, Order no, Part, Product, Auftrag, Work order, Item")
TITLES = _names(
    """Production plan, Weekly plan, Week 12, Daily schedule, Opening hours 6-22, Day shift,
    Plan for the next 3 days, Line 2 (night), Orders in hand, Machine hours report"""
)


@dataclass
class Table:
    """A shop, and how it is written down. Matrices are jobs x machines."""

    random: Random
    layout: str
    jobs: list[str]
    machines: list[str]
    durations: list[list[float]]
    truth: dict = field(default_factory=dict)
    """What the shop has beside its durations."""
    options: dict = field(default_factory=dict)
    unit: str = ""
    """As the headings of the durations state it."""
    time_heading: str = ""
    written: list[list[float]] | None = None
    """The durations as the cells give them, if that differs."""
    of_jobs: dict[str, list] = field(default_factory=dict)
    of_operations: dict[str, list[list]] = field(default_factory=dict)
    title: str = ""
    row_edits: list[Callable] = field(default_factory=list)

    def pick(self, text):
        return self.random.choice(_names(text))

    def by_job(self, low, high, step=1):
        return [self.random.randrange(low, high + 1, step) for _ in self.jobs]

    def by_operation(self, value):
        return [[value(time) for time in row] for row in self.durations]

    def dates(self):
        form = self.pick("2027-03-{:02}, {:02}.03.2027, 3/{}/2027, {} Mar, 2027-03-{:02} 14:00")
        return [form.format(day) for day in self.by_job(1, 28)]

    def ends(self):
        """Times by which the jobs can all be done."""
        work = int(sum(map(sum, self.durations))) + 1
        return self.by_job(work, 2 * work)


TWISTS = []


def twist(*layouts):
    def register(function):
        TWISTS.append((function, layouts or ("wide", "long", "turned")))
        return function

    return register


@twist()
def attribute(t):
    heading = t.pick(
        """Qty, Quantity, Weight (kg), Priority, Menge, Width, Pages, Order value, Batch size,
        Pallets, Paint qty, Qty ordered, Qty shipped, Drawing no, Boxes, Gauge, Temperature,
        Revision, Margin %"""
    )
    t.of_jobs[heading] = t.by_job(1, t.random.choice([5, 60, 900]))


@twist("wide", "long")
def text(t):
    heading, values = t.random.choice(
        [
            ("Customer", "Ash, Elm, Oak"),
            ("Notes", "call first, urgent, -"),
            ("Family", "red, blue"),
            ("Setup", "standard, special"),
            ("Changeover", "yes, no"),
            ("Waiting for", "steel, drawing, nothing"),
            ("Released", "yes, no"),
            ("Method", "MIG, TIG"),
            ("Shift", "Day, Night"),
            ("Expedite", "Y, N"),
            ("Reel", "120 m, 80 m, 45 m"),
            ("Late", "yes, no"),
        ]
    )
    t.of_jobs[heading] = [t.pick(values) for _ in t.jobs]


@twist("wide", "long")
def quantity_with_unit(t):
    units = t.pick("m, m pcs kg, pcs kg, M ST, pcs h m").split()
    t.of_jobs[t.pick("Qty, Quantity, Menge")] = t.by_job(10, 900, 10)
    t.of_jobs[t.pick("Unit, UoM, Einheit")] = [units[at % len(units)] for at in range(len(t.jobs))]
    if t.random.random() < 0.5:
        t.options["time_unit"] = "hours"


@twist("long")
def unit_of_times(t):
    unit = t.pick("m, min, MIN")
    t.of_operations[t.pick("Unit, UoM, Time unit")] = t.by_operation(lambda _: unit)
    t.written, t.unit = t.by_operation(lambda time: 60 * time), ""
    t.options["time_unit"] = "hours"


@twist("wide", "long")
def dates_without_a_start(t):
    headings = (
        "Deadline, Release date, Released, Material ETA, Due date, Ship by, Frist, Start date"
    )
    for _ in range(t.random.randint(1, 2)):
        t.of_jobs[t.pick(f"{headings}, Earliest start date, Latest start date")] = t.dates()
    if t.random.random() < 0.4:
        t.of_jobs[t.pick("Penalty, Late fee, Penalty per day, Flat penalty")] = t.by_job(10, 90, 10)


@twist("wide", "long")
def deadlines_in_words(t):
    words = t.random.choice(["Mon, Tue, Fri", "ASAP, next week", "14:00, 16:30", "CW12, CW13"])
    t.of_jobs[t.pick("Deadline, Due, Frist")] = [t.pick(words) for _ in t.jobs]


@twist()
def deadlines_in_days(t):
    t.of_jobs[t.pick("Deadline, Frist, Due")] = t.by_job(1, 6)


@twist()
def deadlines(t):
    t.truth["deadlines"] = t.of_jobs[t.pick("Deadline, Must finish by")] = t.ends()


@twist()
def priced_due_times(t):
    t.truth["due_times"] = t.of_jobs[t.pick("Due, Due time, Ship by")] = t.ends()
    t.truth["tardiness_costs"] = t.of_jobs[t.pick("Penalty, Late fee")] = t.by_job(1, 9)


@twist("wide", "long")
def release_times(t):
    t.truth["release_times"] = t.of_jobs[t.pick("Release time, Available from")] = t.by_job(1, 40)


@twist("wide", "turned")
def unknown_numbers(t):
    heading = t.pick("Reams, Hot, Out the door, Steel in, Cavities, Kolli")
    t.of_jobs[heading] = t.random.choice([t.by_job(1, 3), t.ends(), t.by_job(5, 60)])


@twist("long")
def numbers_of_operations(t):
    heading = t.pick(
        """Hours booked, Qty done, Good, Rejects, Bay, Crew size, Queue, Setup crew, Run no, Pos,
        Threshold, Wait before, Freight cost, Work days, Last time, Tool, Feed, Output"""
    )
    t.of_operations[heading] = t.by_operation(lambda _: t.random.randint(1, 40))


@twist("wide")
def past_waits(t):
    t.of_jobs[t.pick("Wait time, Waiting time, Idle time, Lead time")] = t.by_job(1, 30)


@twist("wide")
def least_waits(t):
    waits = t.by_job(1, 30)
    t.of_jobs["Wait time" if len(t.machines) == 2 else f"Wait after {t.machines[0]}"] = waits
    t.truth["min_waits"] = [[wait] + [0] * (len(t.machines) - 1) for wait in waits]


@twist("long")
def departments(t):
    t.of_operations[t.pick("Resource, Work centre name, Equipment")] = [
        [f"Hall {1 + at // 2}" for at in range(len(row))] for row in t.durations
    ]


@twist("long")
def setups(t):
    times = t.of_operations[t.pick("Setup, Setup time")] = t.by_operation(lambda _: 2)
    t.written = t.durations
    t.durations = t.by_operation(lambda time: time + times[0][0])


@twist("long")
def cycle_times(t):
    t.time_heading = t.pick("Cycle time, Time per batch, Time per unit, Hours/job")
    if t.random.random() < 0.6:
        t.of_jobs["Qty"] = counts = t.by_job(2, 20)
        is_of_one = t.time_heading == "Cycle time" and t.random.random() < 0.5
        if is_of_one or t.time_heading == "Time per unit":
            t.written = t.durations
            t.durations = [[n * x for x in row] for n, row in zip(counts, t.written, strict=True)]


@twist()
def slow_machine(t):
    at = t.random.choice([0, -1, -1])
    for row in t.durations:
        row[at] *= 12


@twist()
def quick_machine(t):
    for row, time in zip(t.durations, t.by_job(1, 3), strict=True):
        row[-1] = time


@twist()
def odd_machine(t):
    t.machines[t.random.randrange(len(t.machines))] = t.random.choice(ODD_MACHINES)


@twist()
def limits(t):
    share = t.random.choice([0.1, 0.25, 0.5, 0.75])
    t.truth["max_compressions"] = cuts = t.by_operation(lambda time: round(share * time, 2))
    t.truth["unit_costs"] = prices = t.by_operation(lambda _: t.random.randint(5, 60))
    rests = t.by_operation(lambda time: round(time - round(share * time, 2), 2))
    if t.random.random() < 0.5:
        t.of_operations[t.pick("limit, max reduction, max compression, saving, crash")] = cuts
    else:
        t.of_operations[t.pick("crash time, minimum, rush, min duration, crash")] = rests
    heading = t.pick("unit cost, cost, rate, extra cost, overtime cost, cost per unit")
    t.of_operations[heading] = prices
    if "extra" in heading and t.random.random() < 0.5:
        t.of_operations[heading] = [
            [round(price * cut, 2) for price, cut in zip(*rows, strict=True)]
            for rows in zip(prices, cuts, strict=True)
        ]


@twist()
def title(t):
    t.title = t.random.choice(TITLES)
    if t.random.random() < 0.5:
        t.options["time_unit"] = {"min": "minutes"}.get(t.unit, "hours")


@twist("wide", "bare")
def large_job(t):
    """It happens to take about as long as the others together."""
    at = t.random.choice([0, -1, min(2, len(t.jobs) - 1)])
    others = t.durations[1:] if at == 0 else t.durations[:at]
    error = t.random.choice([0, 1])
    t.durations[at] = [sum(times) + error for times in zip(*others, strict=True)]


@twist("wide")
def total_row(t):
    label, late = t.pick("Total, Summe, This week, Total hours"), t.random.random() < 0.3

    def add(rows):
        end = len(rows) - late
        columns = list(zip(*rows[1:end], strict=True))[1:]
        sums = ["" if any(isinstance(x, str) for x in each) else sum(each) for each in columns]
        rows.insert(end, [label, *sums])

    t.row_edits.append(add)


@twist("wide", "long")
def remark_row(t):
    said = t.pick(
        "Orders carried over from last week, Note: check the stock, Agreed with sales on 3 May"
    )
    gap = [[]] * t.random.randint(0, 1)

    def add(rows):
        at = t.random.choice([len(rows) - 1, len(rows)])
        rows[at:at] = [*gap, [said]]

    t.row_edits.append(add)


@twist("wide")
def settings_row(t):
    label = t.pick("Hours per shift, Operators, Cost per hour, Capacity, Free from")
    t.row_edits.append(lambda rows: rows.append([label, *[8] * (len(rows[0]) - 1)]))


_IN_ORDER = [
    *(slow_machine, quick_machine, odd_machine, large_job),
    *(unit_of_times, setups, cycle_times, limits),
]
"""These come first, since other twists are made to fit the durations."""
_RIVALS = [
    {unit_of_times, setups, cycle_times, limits},
    {unit_of_times, quantity_with_unit, title, deadlines, priced_due_times, release_times},
    {dates_without_a_start, deadlines_in_words, deadlines_in_days, deadlines, priced_due_times},
    {attribute, quantity_with_unit, cycle_times},
    {past_waits, least_waits},
    {total_row, remark_row, settings_row},
]
"""A table has at most one of each set, since two would write over each other."""


def generate(seed):
    """The table's twists, its text, the options to read it with, and the shop that it states."""
    random = Random(seed)
    layout = random.choices(["wide", "long", "turned", "bare"], [10, 7, 2, 1])[0]
    jobs = random.choice(JOBS)[: random.randint(2, 8 if layout != "long" else 4)]
    line = random.choice(MACHINES)
    machines = [line[at] for at in sorted(random.sample(range(5), random.randint(2, 4)))]
    longest, step = random.choice([(9, 1), (60, 1), (24, 5), (30, 0.5)])
    durations = [[step * random.randint(2, longest) for _ in machines] for _ in jobs]
    t = Table(
        random, layout, jobs, machines, durations, unit=random.choice(["", "", "", "h", "min"])
    )
    fitting = [function for function, layouts in TWISTS if layout in layouts]
    chosen = random.sample(fitting, min(len(fitting), random.randint(1, 2)))
    if any(len(rivals & set(chosen)) > 1 for rivals in _RIVALS):
        del chosen[1]
    chosen.sort(key=[*_IN_ORDER, *fitting].index)
    for function in chosen:
        function(t)
    if t.unit == "min" and t.options.get("time_unit") == "hours":
        t.options["time_unit"] = "minutes"
    text = _text(t)
    return {
        "seed": seed,
        "kind": " ".join([layout, *(function.__name__ for function in chosen)]),
        "text": text,
        "options": t.options,
        "truth": {"jobs": t.jobs, "machines": t.machines, "durations": t.durations, **t.truth},
    }


def _text(t):
    rows = {"wide": _wide, "long": _long, "turned": _turned, "bare": _bare}[t.layout](t)
    for edit in t.row_edits:
        edit(rows)
    separator = t.random.choice(",,,;\t")

    def written(cell):
        if isinstance(cell, str):
            return cell
        return f"{cell:.10g}".replace(".", "," if separator == ";" else ".")

    text = io.StringIO()
    rows = [[t.title], *rows] if t.title else rows
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(
        map(written, row) for row in rows
    )
    return text.getvalue()


def _with_unit(t, heading):
    return f"{heading} ({t.unit})" if t.unit else heading


def _wide(t):
    columns = {}
    for at, machine in enumerate(t.machines):
        columns[_with_unit(t, machine)] = [row[at] for row in t.written or t.durations]
        for heading, values in t.of_operations.items():
            columns[f"{machine} {heading}"] = [row[at] for row in values]
    columns = columns | t.of_jobs if t.random.random() < 0.6 else t.of_jobs | columns
    header = [t.random.choice(JOB_HEADINGS), *columns]
    return [header, *map(list, zip(t.jobs, *columns.values(), strict=True))]


def _turned(t):
    rows = [list(row) for row in zip(*_wide(t), strict=True)]
    rows[0][0] = t.random.choice([rows[0][0], "Machine", ""])
    return rows


def _bare(t):
    t.jobs = [f"J{number + 1}" for number in range(len(t.jobs))]
    t.machines = [f"M{number + 1}" for number in range(len(t.machines))]
    return [list(row) for row in t.durations]


def _long(t):
    steps = [t.pick("Op, Step, Seq")] * t.random.randint(0, 1)
    header = [t.random.choice(JOB_HEADINGS), *steps, t.pick("Machine, Work centre, Arbeitsplatz")]
    header.append(_with_unit(t, t.time_heading or t.pick("Duration, Time, Run time, Dauer")))
    rows = [[*header, *t.of_operations, *t.of_jobs]]
    for j, job in enumerate(t.jobs):
        for m, machine in enumerate(t.machines):
            row = [job, *[10 * (m + 1)] * len(steps), machine, (t.written or t.durations)[j][m]]
            row += [values[j][m] for values in t.of_operations.values()]
            rows.append(row + [values[j] for values in t.of_jobs.values()])
    return rows
