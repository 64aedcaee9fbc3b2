"""A table of orders, joined by product to a table of routings."""

from collections import defaultdict
from collections.abc import Sequence

from flowtrim.files.limits import check_cells
from flowtrim.files.options import ReadOptions, loosely
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.headings import OF_JOB, OF_OPERATION, Role
from flowtrim.files.tables.layouts.wide import default_ids, job_ids
from flowtrim.files.tables.roles import choose_job_column
from flowtrim.files.tables.states import leave_out_finished
from flowtrim.model.errors import Faults
from flowtrim.model.text import brief, counted

_MOST_COLUMNS_TRIED = 30
_OF_NAMES = (Role.JOB, Role.FAMILY, Role.PRODUCT)


def product_columns(
    orders: Sequence[Column], routings: Sequence[Column]
) -> tuple[Column, Column] | None:
    """The column of each table whose names the other has too: for most of the orders at least."""
    best = None
    most = 0.5
    for key in _candidates(routings):
        known = set(map(loosely, set(key.cells))) - {""}
        for column in _candidates(orders):
            share = sum(loosely(cell) in known for cell in column.cells) / len(column.rows)
            if share > most or (column.role is key.role is Role.PRODUCT):
                best = (column, key)
                most = share
    return best


def _candidates(columns: Sequence[Column]) -> Sequence[Column]:
    if given := [column for column in columns if column.role is Role.PRODUCT]:
        return given
    named = (
        c
        for c in columns
        if c.role in _OF_NAMES
        or (
            not c.given
            and (not c.is_numeric or "counter" in c.heading.kinds or "sort" in c.heading.kinds)
        )
    )
    return [column for column in named if column.role not in (*OF_JOB, Role.STATE)][
        :_MOST_COLUMNS_TRIED
    ]


def are_orders(columns: Sequence[Column]) -> bool:
    """Whether a table has quantities or dates, and neither machines nor their times."""
    has_work = any(
        column.role is Role.MACHINE
        or (
            column.role is Role.DURATION
            and column.values
            and (column.heading.explicit or "process" in column.heading.rest)
        )
        for column in columns
    )
    return not has_work and any(c.role in OF_JOB or "quantity" in c.heading.kinds for c in columns)


def join(
    reading: Reading, orders: list[Column], routings: list[Column], options: ReadOptions
) -> list[str]:
    """Give `reading` a row for each order and each row of its routing. Returns each row's job."""
    if (keys := product_columns(orders, routings)) is None:
        raise orders[0].grid.refusal(
            f"must name the products of {routings[0].grid.name}: "
            'give --column "HEADING=product" for the column of them in each table'
        )
    product, key = keys
    key.role = Role.PRODUCT
    key.evidence = "the orders name its values"
    product.take_as(Role.PRODUCT, "the routings name its values")
    for column in routings:
        if column.role is Role.JOB:
            column.take_as(Role.IGNORE, "its heading: another name of the product")
        elif "quantity" in column.heading.kinds and column.values and not column.given:
            _check_base(column)
    for column in orders:
        if column.role is Role.DURATION and column.is_numeric:
            column.leave_out("holds numbers, but does not say of what", Role.QUANTITY)

    reading.columns = orders
    ids = choose_job_column(reading, options)
    if ids is None and options.job_column is None and len(set(product.cells)) == len(product.rows):
        ids = product
    jobs = ids.cells if ids else default_ids(len(product.rows))
    jobs = [jobs[row] for row in leave_out_finished(reading, jobs, options)]
    jobs = job_ids(ids) if ids else jobs
    for column in orders:
        if column.role in (*OF_OPERATION, Role.MACHINE, Role.STEP, Role.MODE):
            column.take_as(Role.IGNORE, "the routings give the operations")

    pairs = _matching_rows(product, key, jobs)
    reading.columns = orders + routings
    for index, column in enumerate(reading.columns):
        column.index = index
        column.select([order if index < len(orders) else step for order, step in pairs])
    reading.notes.append(
        f"{counted(len(jobs), 'order')} joined to the routings by {brief(product.label)}"
    )
    return [jobs[order] for order, _ in pairs]


def _check_base(column: Column) -> None:
    """A routing's own quantity is that for which its times are stated, and not an order's."""
    if set(column.values) != {1}:
        more = ', with --column "HEADING=duration per 100 pieces" or the like'
        column.question(
            "may be the number of pieces that the times are for", Role.IGNORE, more=more
        )
    column.explain("it is the routing's quantity, and not an order's")
    column.given = True


def _matching_rows(product: Column, key: Column, jobs: Sequence[str]) -> list[tuple[int, int]]:
    """Each order's row with each row of its routing, in which a blank is the product above."""
    rows_of = defaultdict(list)
    name = ""
    for row, cell in enumerate(key.cells):
        name = loosely(cell) or name
        rows_of[name].append(row)
    faults = Faults()
    for order, cell in enumerate(product.cells):
        if not cell or loosely(cell) not in rows_of:
            faults.add(
                product.place(order), f"must have a routing in {key.grid.name}", cell, jobs[order]
            )
    faults.raise_any()
    routings = [rows_of[loosely(cell)] for cell in product.cells]
    check_cells(product.grid.name, sum(map(len, routings)) * len(key.grid.column_numbers))
    return [(order, row) for order, rows in enumerate(routings) for row in rows]
