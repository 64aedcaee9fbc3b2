import json
import re
import shutil
import socket
import subprocess
import sys

import pytest

from tests.processes import wait_until
from tests.service.harness import Service

AS_LISTED = "Atlas,Cookbook,Diary,Flyer,Manual,Menu,Yearbook"


@pytest.fixture
def service(server, folder, monkeypatch):
    monkeypatch.setenv("FLOWTRIM_SERVER", server)


@pytest.mark.parametrize(
    "line",
    [
        "bounds print_shop.csv --deadline 52 --fixed-prefix Menu",
        f"solve print_shop.csv --deadline 52 --compare-with {AS_LISTED}",
        f"solve print_shop.csv --budget 100 --sequence {AS_LISTED}",
        "curve machine_shop.json --points 4",
        f"curve print_shop.csv --sequence {AS_LISTED}",
    ],
)
def test_a_service_answers_as_this_process_does(cli, server, line):
    assert cli(f"{line} --server {server}").stdout == cli(line).stdout


def test_a_queued_run_takes_a_date(cli_json, service):
    dates = "--start 2027-03-26T14:00 --time-zone Europe/Warsaw --time-unit hours"
    (run,) = cli_json(f"submit print_shop.csv {dates} --deadline 2027-03-28T19:00 --wait")["runs"]
    assert run["solution"]["cost"] == cli_json("solve print_shop.csv --deadline 52")["cost"]
    assert run["solution"]["makespan"] == 52


def test_a_batch_from_submit_to_delete(cli, cli_json, service):
    batch = cli_json("submit print_shop.csv machine_shop.json --deadline 440")
    first, second = (run["id"] for run in batch["runs"])
    watched = cli(f"watch {batch['id']}").stdout
    assert f"Run {second} (machine_shop.json): succeeded, optimal, cost 48" in watched
    assert f"Batch {batch['id']}: 2 succeeded" in cli(f"status {batch['id']}").stdout
    assert "solution" not in cli_json(f"status {first}")
    runs = cli_json(f"result {batch['id']}")["runs"]
    assert [(run["state"], run["solution"]["cost"]) for run in runs] == [
        ("RUN_STATE_SUCCEEDED", 0),
        ("RUN_STATE_SUCCEEDED", 48),
    ]
    changes = map(json.loads, cli(f"watch {second} --json").stdout.splitlines())
    assert [change["id"] for change in changes] == [second]
    assert "give the id of a run" in cli(f"result {batch['id']} -o plan.csv", code=2).stderr
    assert batch["id"] in cli("batches").stdout
    cli(f"delete {batch['id']}")
    assert "no batch or run has the id" in cli(f"status {batch['id']}", code=2).stderr


def test_a_result_can_be_charted_checked_and_started_from(cli, cli_json, folder, service):
    (run,) = cli_json("submit machine_shop.json --deadline 440 --wait")["runs"]
    printed = cli(f"result {run['id']} --json -o plan.svg -o plan.csv").stdout
    (folder / "run.json").write_text(printed)
    assert "not ready" in (folder / "plan.svg").read_text()
    assert len((folder / "plan.csv").read_text().splitlines()) == 13
    cli("check machine_shop.json run.json")
    cli("submit machine_shop.json --deadline 440 --start-from run.json --wait")


@pytest.mark.parametrize(
    ("goal", "code", "printed"),
    [
        ("--budget 250", 0, "250 (budget 250)"),
        ("--curve", 0, "1120"),
        ("--deadlines 52", 0, "250"),
        ("--deadline 40", 3, "infeasible"),
    ],
)
def test_submit_waits_for_any_goal(cli, service, goal, code, printed):
    assert printed in cli(f"submit print_shop.csv {goal} --wait", code=code).stdout


def test_a_repeated_request_id_gives_the_first_batch(cli, service):
    line = "submit print_shop.csv --request-id monday --deadline"
    assert cli(line, 52).stdout == cli(line, 52).stdout
    cli(line, 53, code=1)


def test_one_bad_file_queues_nothing(cli, cli_json, service):
    before = [batch["id"] for batch in cli_json("batches")["batches"]]
    assert "missing.csv" in cli("submit print_shop.csv missing.csv --deadline 52", code=2).stderr
    cli("submit print_shop.csv --deadline 52 --curve", code=2)
    assert [batch["id"] for batch in cli_json("batches")["batches"]] == before


def test_cancel_keeps_the_best_schedule(cli, cli_json, endless, service):
    batch = cli(f"submit {endless}").stdout.strip()
    try:
        wait_until(lambda: "cost" in cli_json(f"status {batch}")["runs"][0].get("progress", {}))
    finally:
        cli(f"cancel {batch}")
    cli(f"watch {batch}")
    (run,) = cli_json(f"result {batch}")["runs"]
    assert run["state"] == "RUN_STATE_CANCELLED"
    assert len(run["solution"]["schedule"]) == 50


def test_a_service_that_is_down_is_a_failure(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert f"{address} is unavailable" in cli(f"batches --server {address}", code=1).stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_token_and_certificates_from_flags_or_variables(cli, folder, redis_url, monkeypatch):
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=shop -keyout key.pem -out cert.pem"
    subprocess.run(
        ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"], check=True
    )
    token = "north-0123456789abcdef"
    files = {"tls_cert": "cert.pem", "tls_key": "key.pem", "tls_client_ca": "cert.pem"}
    with Service(folder, redis_url, tokens=f"north:{token}", **files) as guarded:
        line = f"batches --server {guarded.address}"
        tls = "--tls-ca cert.pem --tls-cert cert.pem --tls-key key.pem"
        assert "token" in cli(f"{line} {tls}", code=1).stderr
        cli(f"{line} {tls} --token {token}")
        monkeypatch.setenv("FLOWTRIM_TOKEN", token)
        monkeypatch.setenv("FLOWTRIM_TLS_CA", "cert.pem")
        monkeypatch.setenv("FLOWTRIM_CLIENT_CERT", "cert.pem")
        monkeypatch.setenv("FLOWTRIM_CLIENT_KEY", "key.pem")
        assert cli(line).stdout == "No batches.\n"
        assert token not in cli("batches --help").stdout


def test_the_demo_runs_its_batch_through_a_system_of_its_own(warm_kernels, folder):
    printed = subprocess.run([sys.executable, "demo.py"], capture_output=True, text=True)
    assert printed.returncode == 0, printed.stderr
    assert "It can finish at 420 at best, and at 490 for nothing." in printed.stdout
    assert printed.stdout.count("finish 56") == printed.stdout.count("finish 48") == 2
    assert re.search(r"saves [1-9][\d.]* over taking the orders by earliest due", printed.stdout)
    assert re.search(r"finish Mon 2027-03-15 ", printed.stdout)
    chart = (folder / "flowtrim-demo.svg").read_text()
    assert all(words in chart for words in ("Mon 15 Mar", "Europe/Warsaw", "machine stopped"))
    assert printed.stdout.endswith("Stopped everything.\n")
