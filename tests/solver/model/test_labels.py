"""Tables with labels are lined up by them, or refused."""

import pandas as pd
import pytest

from flowtrim import Instance, InvalidInput

TIMES = pd.DataFrame([[9, 5], [4, 7]], index=["Atlas", "Menu"], columns=["Saw", "Kiln"])
COSTS = pd.DataFrame([[1, 2], [3, 4]], index=TIMES.index, columns=TIMES.columns)
IN_ORDER = [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "costs",
    [
        COSTS,
        COSTS[["Kiln", "Saw"]],
        COSTS.iloc[::-1, ::-1],
        COSTS[["Kiln", "Saw"]].add_suffix(" cost"),
        COSTS.to_numpy(),
        pd.DataFrame(COSTS.to_numpy()),
    ],
)
def test_costs_meet_their_own_operations_and_default_ids_stay(costs):
    shop = Instance.from_arrays(TIMES, unit_costs=costs)
    assert shop.unit_costs.tolist() == IN_ORDER
    assert (shop.job_ids, shop.machine_names) == (("J1", "J2"), ("M1", "M2"))


def test_ready_times_meet_their_own_machines():
    shop = Instance.from_arrays(TIMES, ready_times=pd.Series({"Kiln": 8, "Saw": 3}))
    assert shop.ready_times.tolist() == [3, 8]


@pytest.mark.parametrize("durations", [TIMES.to_numpy(), pd.DataFrame(TIMES.to_numpy())])
def test_without_labels_on_the_durations_the_next_table_sets_the_order(durations):
    shop = Instance.from_arrays(durations, COSTS, COSTS.iloc[::-1, ::-1])
    assert shop.unit_costs.tolist() == IN_ORDER


def test_names_that_are_the_labels_set_the_order_and_others_only_rename():
    shop = Instance.from_arrays(TIMES, machine_names=["Kiln", "Saw"], job_ids=["A", "B"])
    assert shop.durations.tolist() == [[5, 9], [7, 4]]


def test_unrelated_labels_go_by_position_and_say_so():
    with pytest.warns(UserWarning, match="columns of unit_costs and durations share no label"):
        shop = Instance.from_arrays(TIMES, unit_costs=COSTS.set_axis(["c", "d"], axis=1))
    assert shop.unit_costs.tolist() == IN_ORDER


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"unit_costs": COSTS.set_axis(["Kiln", "Press"], axis=1)}, "unit_costs"),
        ({"unit_costs": COSTS.set_axis(["Menu", "Menu"])}, "unit_costs"),
        ({"machine_names": ["Kiln", "Press"]}, "durations"),
    ],
)
def test_labels_that_agree_in_part_are_refused(arguments, field):
    with pytest.raises(InvalidInput, match="pass plain arrays") as raised:
        Instance.from_arrays(TIMES, **arguments)
    assert [fault.field for fault in raised.value.faults] == [field]


def test_a_sorted_table_beside_a_numbered_one_is_refused():
    times = TIMES.reset_index(drop=True).sort_values("Saw")
    with pytest.raises(InvalidInput, match="must label its rows as durations does"):
        Instance.from_arrays(times, unit_costs=COSTS.reset_index(drop=True))
