"""`flowtrim result` before a batch or a run has ended."""

import json

import pytest

from flowtrim_client import Client
from tests.processes import wait_until
from tests.sample_runs import quick, slow

BEST = "so this is the best so far"
NOTHING = "so there is no answer yet"


@pytest.fixture(scope="module")
def ids(server):
    """Ids by name. Two endless runs hold both workers, so that later ones stay queued."""
    batches = {}
    with Client(server) as client:

        def submit(name, *requests):
            batches[name] = client.submit(requests)
            return [run.id for run in batches[name].runs]

        def has_schedule(run):
            solution = client.get_run(run).solution
            return solution and solution.schedule

        try:
            (running,) = submit("running", slow())
            wait_until(lambda: has_schedule(running), "a first schedule")
            ended, second, _ = submit("mixed", quick(), slow(), quick())
            wait_until(lambda: has_schedule(second), "a first schedule")
            (queued,) = submit("queued", quick())
            runs = {"running run": running, "ended run": ended, "queued run": queued}
            yield runs | {f"{name} batch": batch.id for name, batch in batches.items()}
        finally:
            for batch in batches.values():
                client.cancel(batch.id)
            for batch in batches.values():
                client.wait(batch.id)


@pytest.fixture(autouse=True)
def _service(server, folder, monkeypatch):
    monkeypatch.setenv("FLOWTRIM_SERVER", server)


@pytest.mark.parametrize("flag", ["", "--json"])
@pytest.mark.parametrize(
    ("name", "code", "news"),
    [
        ("queued run", 3, f"Run ID has not ended (queued), {NOTHING}."),
        ("queued batch", 3, f"Batch ID has not ended (1 queued), {NOTHING}."),
        ("running run", 0, f"Run ID has not ended (running), {BEST}."),
        ("running batch", 0, f"Batch ID has not ended (1 running), {BEST}."),
        ("mixed batch", 3, f"Batch ID has not ended (1 queued, 1 running), {BEST}."),
    ],
)
def test_it_says_so_on_standard_error_and_names_watch(cli, ids, name, code, news, flag):
    result = cli(f"result {ids[name]} {flag}", code=code)
    assert result.stderr.replace(ids[name], "ID").splitlines() == [
        news,
        "`flowtrim watch ID` waits until it ends.",
    ]
    if flag:
        assert json.loads(result.stdout)["id"] == ids[name]
    else:
        assert result.stdout.startswith(f"Run {ids[name]}")


@pytest.mark.parametrize("kind", ["run", "batch"])
@pytest.mark.parametrize(("state", "code", "saved"), [("queued", 3, False), ("running", 0, True)])
def test_it_says_so_whether_or_not_a_file_is_written(cli, ids, folder, kind, state, code, saved):
    asked = ids[f"{state} {kind}"]
    assert f"`flowtrim watch {asked}`" in cli(f"result {asked} -o plan.csv", code=code).stderr
    assert (folder / "plan.csv").exists() == saved


def test_a_run_that_has_ended_gets_no_note_while_its_batch_goes_on(cli, ids):
    assert cli(f"result {ids['ended run']}").stderr == ""
