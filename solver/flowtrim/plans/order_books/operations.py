"""One sequence of an order book as a plan: every machine takes the jobs in that sequence."""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.operations import (
    NONE,
    PLANNED,
    Operations,
    begin_job,
    describe,
    end_job,
    follow_in_job,
    follow_on_machine,
)
from flowtrim.plans.order_books.timetable import NO_JOB, changeover
from flowtrim.runtime.compiling import kernel, subkernel
from flowtrim.scaled.rules import Rules


@kernel
def sequence_operations(rules: Rules, durations: Ints, limits: Ints, sequence: Ints) -> Operations:
    """A row for each place and machine, place by place. A skipped operation holds no machine.

    Args:
        rules: the book's.
        durations, limits: jobs x machines.
        sequence: all the jobs, or only the first ones.
    """
    machines = durations.shape[1]
    operations = np.empty(len(sequence) * machines, PLANNED)
    last_on_machine = np.full(machines, NONE)
    for place, job in enumerate(sequence):
        last_of_job = NONE
        for machine in range(machines):
            number = place * machines + machine
            planned = operations[number]
            terms = rules.operations[job, machine]
            describe(planned, job, terms, durations[job, machine], limits[job, machine])
            if terms.skipped:
                continue
            planned.machine = machine
            planned.ready = rules.ready[machine]
            before = last_on_machine[machine]
            job_before = NO_JOB if before == NONE else operations[before].job
            change = rules.changeover_times[changeover(rules, job_before, job, machine)]
            follow_on_machine(operations, before, number, change)
            if last_of_job == NONE:
                begin_job(planned, rules.jobs[job])
            else:
                terms_before = rules.operations[job, operations[last_of_job].machine]
                follow_in_job(operations, last_of_job, number, terms_before)
            last_on_machine[machine] = last_of_job = number
        end_job(operations[last_of_job], rules.jobs[job])
    return operations


@subkernel
def by_job(values: Ints, sequence: Ints, others: Ints) -> Ints:
    """A value for each of those rows, as a table of jobs x machines.

    The jobs that are not in the sequence keep their rows of the table `others`.
    """
    table = others.copy()
    machines = others.shape[1]
    for place, job in enumerate(sequence):
        for machine in range(machines):
            table[job, machine] = values[place * machines + machine]
    return table
