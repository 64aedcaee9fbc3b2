"""Send an ERP's work orders with their progress over HTTP, and take back machines and dates.

    python plan.py export.json http://127.0.0.1:8080 last_plan.json

The export has Odoo's field names, and its dates are in UTC. The plan is saved in the last file,
and the next call mends it. This needs only Python's standard library, and no flowtrim.
"""

import json
import os
import sys
import uuid
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

Record = dict[str, Any]

# What the ERP does not hold, or this export leaves out.
TIME_ZONE = "Europe/Warsaw"
SHIFTS = [{"days": ["MON", "TUE", "WED", "THU", "FRI"], "start": "06:00", "end": "22:00"}]
COST_OF_A_MINUTE_LATE = 2
COST_OF_A_CHANGE = 10
LEAST_REMAINING_MINUTES = 5
"""For running work that has already taken longer than expected."""

SEARCH_SECONDS = 10
WAIT_SECONDS = 25
"""How long one call may be held. It must stay below any gateway's timeout."""


def timestamp(utc: str) -> str:
    return utc.replace(" ", "T") + "Z"


def operation(work_order: Record, centers: dict[int, Record]) -> Record:
    """Its name is the work order's id, which comes back in the answer."""
    center = centers[work_order["workcenter_id"][0]]
    minutes = work_order["duration_expected"]
    step = {"name": str(work_order["id"]), "machine": center["name"], "duration": minutes}
    if work_order["state"] == "done":
        step["progress"] = {"state": "OPERATION_STATE_DONE"}
    elif work_order["state"] == "progress":
        remaining = max(minutes - work_order["duration"], LEAST_REMAINING_MINUTES)
        step["progress"] = {"state": "OPERATION_STATE_RUNNING", "remaining": remaining}
    else:
        step["alternatives"] = [
            {"machine": centers[other]["name"], "duration": minutes}
            for other in center["alternative_workcenter_ids"]
        ]
    return step


def instance(export: Record) -> Record:
    centers = {center["id"]: center for center in export["mrp.workcenter"]}
    routes: dict[int, list[Record]] = {}
    for each in sorted(export["mrp.workorder"], key=lambda each: (each["sequence"], each["id"])):
        if each["state"] != "cancel":
            routes.setdefault(each["production_id"][0], []).append(operation(each, centers))
    jobs = []
    for order in export["mrp.production"]:
        if order["id"] not in routes:
            continue
        job = {"id": order["name"], "route": routes[order["id"]]}
        if order["date_deadline"]:
            job["dueAt"] = timestamp(order["date_deadline"])
            job["tardinessCost"] = COST_OF_A_MINUTE_LATE
        jobs.append(job)
    return {
        "calendar": {
            "start": timestamp(export["now"]),
            "timeZone": TIME_ZONE,
            "unit": "TIME_UNIT_MINUTES",
            "shifts": SHIFTS,
        },
        "machines": [{"name": center["name"]} for center in centers.values()],
        "jobs": jobs,
    }


def call(url: str, rpc: str, body: Record) -> Any:
    headers = {"Content-Type": "application/json"}
    if token := os.environ.get("FLOWTRIM_TOKEN"):
        headers["Authorization"] = f"Bearer {token}"
    request = Request(f"{url}/flowtrim_api.v1.RunService/{rpc}", json.dumps(body).encode(), headers)
    is_local = urlsplit(url).hostname in ("127.0.0.1", "localhost")
    opener = build_opener(ProxyHandler({} if is_local else None))
    try:
        with opener.open(request, timeout=2 * WAIT_SECONDS) as response:
            return json.load(response)
    except HTTPError as error:
        sys.exit(f"{rpc} was refused: {error.read().decode()}")
    except URLError as error:
        sys.exit(f"{url} cannot be reached: {error.reason}")


def solve(url: str, shop: Record, previous: Record | None) -> Any:
    options: Record = {"timeLimit": SEARCH_SECONDS}
    if previous:
        options |= {"previous": previous, "changeCost": COST_OF_A_CHANGE}
    # A caller that repeats a submit must repeat its id too: then only one run is queued.
    submit = {"runs": [{"instance": shop, "options": options}], "requestId": str(uuid.uuid4())}
    batch = call(url, "SubmitBatch", submit)["batch"]
    while "endTime" not in batch:
        wait = {"batchId": batch["id"], "waitSeconds": WAIT_SECONDS}
        batch = call(url, "GetBatch", wait)["batch"]
    run = call(url, "GetRun", {"runId": batch["runs"][0]["id"]})["run"]
    solution = run.get("solution", {})
    if not solution.get("schedule"):
        sys.exit(f"There is no plan: {run['error'] or solution.get('status', run['state'])}")
    return solution


def main(export_file: Path, url: str, plan_file: Path) -> None:
    export = json.loads(export_file.read_text(encoding="utf-8"))
    previous = json.loads(plan_file.read_text(encoding="utf-8")) if plan_file.exists() else None
    plan = solve(url, instance(export), previous)
    plan_file.write_text(json.dumps(plan), encoding="utf-8")

    print(f"{plan['status']}, cost {plan['cost']:g}")
    for job in sorted(plan["schedule"], key=lambda job: job["jobId"]):
        for step in job["operations"]:
            if "state" not in step:  # What has started keeps its machine and its start in the ERP.
                dates = f"{step['startAt']} to {step['endAt']}"
                print(f"{job['jobId']}, work order {step['name']}: {step['machine']}, {dates}")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2].rstrip("/"), Path(sys.argv[3]))
