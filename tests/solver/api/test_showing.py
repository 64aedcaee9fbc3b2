"""Results in a notebook, in a file and in another process."""

import io
import json
import pickle
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import flowtrim
from flowtrim import Curve, Instance, InvalidInput, Solution
from flowtrim.api.files import SUFFIXES
from tests.solver.reports.readers import Page, bars
from tests.solver.reports.samples import BOOK, NAMES, marked_up_shop

SHOP = Instance.from_arrays([[9, 5], [4, 7], [6, 3]], [[4, 0], [2, 0], [3, 0]], [[3, 0]] * 3)


@pytest.fixture(scope="module")
def plan():
    return flowtrim.compress(BOOK, BOOK.job_ids)


@pytest.fixture(scope="module")
def curve():
    return flowtrim.curve(SHOP, [1, 19, 22])


@pytest.fixture(scope="module")
def large():
    shop = flowtrim.generate("correlated", 500)
    solution = flowtrim.compress(shop, shop.job_ids, budget=50)
    return shop, solution


def test_plots_draw_on_the_axes_given(plan, curve):
    figure = Figure()
    above, below = figure.subplots(2)
    assert plan.plot(BOOK, above) is above
    assert curve.plot(ax=below) is below
    assert figure.axes == [above, below]
    assert bars(above, "stopped") == {(0, 4, 5)}
    assert "changeover" in [text.get_text() for text in above.get_legend().get_texts()]
    assert [[19, 9], [22, 0]] in [line.get_xydata().tolist() for line in below.lines]


def test_a_new_plot_is_pyplots_and_its_names_stay_text_when_it_is_drawn_later():
    shop = replace(marked_up_shop(), name="$x^$")
    pyplot.switch_backend("agg")
    axes = flowtrim.compress(shop, NAMES).plot(shop)
    try:
        assert pyplot.gca() is axes
        axes.figure.savefig(io.BytesIO())  # As a formula, $x^$ would raise here.
    finally:
        pyplot.close(axes.figure)


def test_frames_have_real_numbers_flags_and_dates(plan, curve):
    frame = plan.to_frame(BOOK)
    assert frame[["job", "start", "end", "mode", "paused"]].to_numpy().tolist() == [
        ["A", 0, 2, "", 0],
        ["B", 3, 10, "fast", 1],
    ]
    assert (frame.critical.dtype, frame.deadline.dtype) == (bool, float)
    assert frame.end_at[1] == pd.Timestamp("2027-03-29 08:00", tz="Europe/Warsaw")
    assert frame.deadline_at.isna().all()
    assert plan.to_frame().cost.sum() == 3
    assert curve.to_frame().cost.fillna(-1).tolist() == [-1, 9, 0]


def test_without_pandas_the_error_says_what_to_install(plan, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match="pip install pandas"):
        plan.to_frame()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_write_saves_every_format(plan, tmp_path, suffix):
    starts = {".csv": b"position,", ".xlsx": b"PK", ".json": b"{", ".svg": b"<?xml"}
    starts |= {".png": b"\x89PNG", ".html": b"<!DOCTYPE html>"}
    path = tmp_path / f"plan{suffix.upper()}"
    flowtrim.write(str(path), BOOK, plan)
    assert path.read_bytes().startswith(starts[suffix])
    assert list(tmp_path.iterdir()) == [path]


def test_write_refuses_what_it_cannot_show_and_leaves_the_file(plan, tmp_path):
    path, hopeless = tmp_path / "plan.csv", flowtrim.solve(SHOP, deadline=1)
    path.write_text("before")
    for arguments, words in (
        ((tmp_path / "plan.pdf", BOOK, plan), "path: must end in one of"),
        ((path, SHOP, plan), "its jobs are not"),
        ((path, replace(BOOK, machine_names=("Mill",)), plan), "its machines are not"),
        ((path, plan, BOOK), "shop: must be an Instance"),
        ((path, SHOP, flowtrim.bounds(SHOP)), "solution: must be a Solution"),
        ((path, SHOP, hopeless), "has no schedule"),
        ((path, BOOK, replace(plan, machines=())), "must list each machine"),
    ):
        with pytest.raises(InvalidInput, match=words):
            flowtrim.write(*arguments)
    assert path.read_text() == "before"
    with pytest.raises(FileNotFoundError, match=r"plan\.csv"):
        flowtrim.write(tmp_path / "missing" / "plan.csv", BOOK, plan)
    flowtrim.write(tmp_path / "why.json", SHOP, hopeless)
    assert Solution.from_dict(json.loads((tmp_path / "why.json").read_text())) == hopeless


def test_a_notebook_shows_short_tables_in_which_names_are_text(large, plan, curve):
    for shown in large:
        assert 10 < len(Page(shown._repr_html_()).rows) < 40
        assert "490 more jobs" in shown._repr_html_()
    shop = marked_up_shop()
    for shown in (shop, flowtrim.compress(shop, NAMES)):
        page = Page(shown._repr_html_())
        assert not {"script", "img"} & {tag for tag, _ in page.elements}
        assert set(NAMES) <= {row[0] for row in page.rows}
    assert ["B", "8", "Mon 2027-03-29 07:00"] in Page(BOOK._repr_html_()).rows
    assert Page(curve._repr_html_()).rows[2][:2] == ["19", "9"]
    assert "infeasible" in flowtrim.solve(SHOP, deadline=1)._repr_html_()
    assert "optimal" in replace(plan, machines=())._repr_html_()


def test_every_result_has_a_short_repr_and_survives_pickling(large, plan):
    shop, solution = large
    curve = flowtrim.curve(shop, points=3, method="heuristic", max_iterations=1)
    for result in (
        solution,
        solution.schedule,
        plan,
        curve,
        curve.points[0],
        flowtrim.bounds(shop),
        flowtrim.sequence_curve(shop, shop.job_ids),
        flowtrim.check(shop, replace(solution, cost=-1)),
    ):
        assert len(repr(result)) < 800
        copy = pickle.loads(pickle.dumps(result))
        assert (copy, hash(copy)) == (result, hash(result))
    assert "'J8', ... 492 more)" in repr(replace(curve.points[0], sequence=shop.job_ids))
    assert replace(plan.schedule, slacks=plan.schedule.slacks + 1) != plan.schedule


def test_a_curve_is_read_back_from_its_json(curve):
    assert Curve.from_dict(json.loads(json.dumps(curve.to_dict()))) == curve
    (point,) = Curve.from_dict({"points": [{"deadline": 5, "cost": 1}]}).points
    assert point.status == "FEASIBLE"
    with pytest.raises(InvalidInput) as refusal:
        Curve.from_dict({"points": [{"deadline": "soon", "sequence": [[]]}], "linar": True})
    fields = [fault.field for fault in refusal.value.faults]
    assert fields == ["document", "points[0].deadline", "points[0].sequence"]


def test_tables_and_pages_load_no_heavy_package(plan, tmp_path):
    program = (
        "import pickle, sys, flowtrim; plan = pickle.load(sys.stdin.buffer); plan._repr_html_();"
        "flowtrim.write(sys.argv[1], None, plan);"
        "assert not {'numba', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", program, tmp_path / "plan.html"]
    subprocess.run(command, input=pickle.dumps(plan), check=True)


def views(answer, folder):
    """The text of a notebook's view and chart, and of a saved page and picture."""
    yield answer._repr_html_()
    yield answer.plot(ax=Figure().subplots()).get_title("left")
    for name in ("answer.html", "answer.svg"):
        flowtrim.write(folder / name, None, answer)
        yield (folder / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("verb", "given", "fixed_jobs", "words"),
    [
        ("compress", {"sequence": ["J3", "J1", "J2"], "deadline": 25}, 3, "in the sequence given"),
        ("solve", {"fixed_prefix": ["J3"], "deadline": 25}, 1, "with the first job as given"),
        ("solve", {"fixed_prefix": ["J3", "J1"], "budget": 3}, 2, "with the first 2 jobs as given"),
        ("curve", {"fixed_prefix": ["J3"], "points": 2}, 1, "with the first job as given"),
        ("curve", {"fixed_prefix": ["J3", "J1", "J2"], "points": 2}, 3, "in the sequence given"),
    ],
)
def test_every_view_says_which_sequences_a_proof_covers(verb, given, fixed_jobs, words, tmp_path):
    answer = getattr(flowtrim, verb)(SHOP, **given)
    reopened = type(answer).from_dict(answer.to_dict())
    assert reopened.fixed_jobs == fixed_jobs
    assert [words in view for view in views(reopened, tmp_path)] == [True] * 4


def test_a_proof_for_all_sequences_is_not_narrowed(curve, tmp_path):
    for answer in (flowtrim.solve(SHOP, deadline=22, compare_with=SHOP.job_ids), curve):
        assert "fixedJobs" not in answer.to_dict()
        assert not any("sequence given" in v or "as given" in v for v in views(answer, tmp_path))


def test_a_sequence_that_is_too_slow_does_not_rule_out_the_others():
    shown = flowtrim.compress(SHOP, ["J3", "J1", "J2"], deadline=17)._repr_html_()
    assert "infeasible, with the first 3 jobs as given" in shown


@pytest.mark.parametrize("count", [-1, 1.5, 2**31, "all"])
def test_a_count_of_fixed_jobs_must_be_whole(count):
    with pytest.raises(InvalidInput, match="fixed_jobs: must be a"):
        Solution.from_dict({"fixedJobs": count})
