"""What the flowtrim that is installed makes of a table. It must run on every release."""

import io
import warnings

import numpy as np

import flowtrim

_LEFT_OUT = {
    "max_compressions": 0,
    "unit_costs": 0,
    "min_waits": 0,
    "max_waits": np.inf,
    "release_times": 0,
    "deadlines": np.inf,
    "due_times": np.inf,
    "tardiness_costs": 0,
}
_NEVER = -1
"""Stands for infinity, which JSON lacks."""


def outcome(text, options):
    """The `shop` or the `refusal`, and any `warnings`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            shop = flowtrim.read(io.BytesIO(text.encode()), on_note=lambda _: None, **options)
        except flowtrim.InvalidInput as error:
            return {"refusal": str(error.faults[0])}
    said = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return {"shop": _summary(shop), **({"warnings": said} if said else {})}


def is_right(found, truth):
    shop = found.get("shop", {})
    return shop.keys() == truth.keys() and all(_same(shop[key], truth[key]) for key in truth)


def _summary(shop):
    """What bears on the best plan. Families without changeovers do not, nor do free due times."""
    found = {"jobs": list(shop.job_ids), "machines": list(shop.machine_names)}
    tables = {"durations": shop.durations}
    for name, default in _LEFT_OUT.items():
        if np.any(getattr(shop, name, default) != default):
            tables[name] = getattr(shop, name)
    if "tardiness_costs" not in tables:
        tables.pop("due_times", None)
    if "max_compressions" not in tables:
        tables.pop("unit_costs", None)
    return found | {
        name: np.nan_to_num(table, posinf=_NEVER).round(9).tolist()
        for name, table in tables.items()
    }


def _same(found, wanted):
    if isinstance(wanted[0], str):
        return found == wanted
    return np.shape(found) == np.shape(wanted) and np.allclose(found, wanted, rtol=1e-9, atol=0)
