"""Seeded shops with routes or progress, as JSON, rich in ties and zeros."""

import numpy as np

from tests.naive_routes import DONE, RUNNING

KINDS = (
    *("centers", "alternatives", "releases", "dues", "deadlines", "steps", "modes", "min_waits"),
    *("max_waits", "overlaps", "links", "needs", "changeovers", "stops", "ready", "costs"),
)
_ONLY_ROUTES = {"centers", "alternatives", "overlaps", "links", "needs", "costs"}
_TIMES = {"duration", "maxCompression", "above", "minWait", "maxWait", "overlap", "start", "end"}
_TIMES |= {"releaseTime", "dueTime", "deadline", "readyTime", "now", "remaining", "cost"}


def random_plant(seed, operations=None, *, kinds=None, is_line=False, most_choices=3):
    """Few operations have a choice of machine or of time, so that all plans can be tried."""
    rng = np.random.default_rng([seed, 6])
    if kinds is None:
        share = rng.choice([0.2, 0.5, 0.8])
        kinds = {kind for kind in KINDS if rng.random() < share}
    kinds = set(kinds) - (_ONLY_ROUTES if is_line else set())
    if {"stops", "max_waits"} <= kinds:
        kinds.remove(rng.choice(["stops", "max_waits"]))
    return _Plant(rng, kinds, operations or int(rng.integers(3, 6)), is_line, most_choices).document


def in_unit(document, unit):
    """With every time and every fixed cost multiplied, so that every cost is too."""
    if isinstance(document, list):
        return [in_unit(each, unit) for each in document]
    if not isinstance(document, dict):
        return document
    return {k: v * unit if k in _TIMES else in_unit(v, unit) for k, v in document.items()}


def with_progress(seed, document):
    """Some first operations are done or running, however little that fits the rules."""
    rng, document = np.random.default_rng([seed, 7]), in_unit(document, 1)
    now = document["now"] = int(rng.integers(0, 12))
    idle = [machine["name"] for machine in document["machines"]]
    for job in document["jobs"]:
        for step, operation in enumerate(job.get("route") or job["operations"]):
            if operation.get("skipped"):
                continue
            named = operation.get("machine") or document["machines"][step]["name"]
            machines = [
                m["name"] for m in document["machines"] if named in (m["name"], m.get("workCenter"))
            ]
            machine, draw = machines[rng.integers(len(machines))], rng.random()
            if draw < 0.25 and machine in idle:
                idle.remove(machine)
                left = int(rng.integers(0, 8))
                operation["progress"] = {"state": RUNNING, "machine": machine, "remaining": left}
            elif draw < 0.45:
                end = {"end": int(rng.integers(now + 1))} if rng.random() < 0.7 else {}
                operation["progress"] = {"state": DONE, **end}
            else:
                break
    return document


def plan_of(**jobs):
    """A solution's JSON form. An operation is its machine, start, end and any further fields."""

    def operation(machine, start, end, fields=()):
        return {"machine": machine, "start": start, "end": end, **dict(fields)}

    schedule = [
        {"jobId": job_id, "operations": [operation(*each) for each in operations]}
        for job_id, operations in jobs.items()
    ]
    return {"status": "SOLUTION_STATUS_FEASIBLE", "schedule": schedule}


class _Plant:
    def __init__(self, rng, kinds, operations, is_line, most_choices):
        self._rng, self._kinds = rng, kinds
        self._machine_choices = self._time_choices = most_choices
        self._span = 2 + 3 * min(operations, 5) + 2 * max(operations - 5, 0)
        machines = [self._machine(f"M{k}") for k in range(self._below(3) + 1 + operations // 12)]
        if "centers" in kinds and len(machines) > 1:
            machines[0]["workCenter"] = machines[1]["workCenter"] = "W"
        self._machines, jobs = machines, []
        while operations:
            length = min(self._below(len(machines) if is_line else 3) + 1, operations)
            operations -= length
            jobs.append(self._job(f"J{len(jobs)}", length, [job["id"] for job in jobs], is_line))
        self.document = {
            "machines": machines,
            "jobs": [jobs[k] for k in rng.permutation(len(jobs))],
        }
        if "needs" in kinds:
            self.document["resources"] = [
                {"name": "R", "capacity": 3},
                {"name": "S", "capacity": 1},
            ]

    def _below(self, count):
        return int(self._rng.integers(count))

    def _has(self, kind, share=0.5):
        return kind in self._kinds and self._rng.random() < share

    def _machine(self, name):
        machine, families = {"name": name}, ["", "a", "b", "J0"]
        if self._has("ready"):
            machine["readyTime"] = self._below(6)
        if self._has("changeovers", 0.8):
            machine["initialFamily"] = families[self._below(4)]
            machine["changeovers"] = [
                {
                    "fromFamily": old,
                    "toFamily": new,
                    "duration": self._below(6),
                    "cost": self._below(9),
                }
                for old in families
                for new in families
                if self._rng.random() < (0.9 if old == new == "" else 0.2)
            ]
        if self._has("stops", 0.8):
            starts = [self._below(self._span) for _ in range(self._below(3) + 1)]
            machine["stops"] = [{"start": at, "end": at + 1 + self._below(6)} for at in starts]
        return machine

    def _job(self, job_id, length, earlier, is_line):
        job = {"id": job_id, "family": ["", "a", "a", "b"][self._below(4)]}
        if self._has("releases"):
            job["releaseTime"] = self._below(self._span // 2)
        if self._has("dues", 0.9):
            job |= {"dueTime": self._below(self._span), "tardinessCost": self._below(5)}
        if self._has("deadlines"):
            job["deadline"] = 5 + self._below(2 * self._span)
        if not is_line:
            return job | {"route": [self._routed(earlier) for _ in range(length)]}
        visited = self._rng.permutation(len(self._machines)) < length
        skipped = {"skipped": True}
        return job | {"operations": [self._operation() if v else dict(skipped) for v in visited]}

    def _terms(self, may_have_modes):
        terms = {"duration": [0, 1, 2, 3, 4, 5, 7, 9][self._below(8)]}
        if self._has("costs"):
            terms["cost"] = self._below(7)
        if terms["duration"] and self._time_choices and self._rng.random() < 0.5:
            self._time_choices -= 1
            if may_have_modes and self._has("modes"):
                lengths = [self._below(terms["duration"] + 1) for _ in range(self._below(2) + 1)]
                modes = [
                    {"name": f"m{k}", "duration": d, "cost": self._below(9)}
                    for k, d in enumerate(lengths)
                ]
                return terms | {"modes": modes}
            terms["maxCompression"] = min(terms["duration"], 1 + self._below(2))
            terms["unitCost"] = self._below(5)
            if may_have_modes and self._has("steps"):
                terms["priceSteps"] = [{"above": 1, "unitCost": terms["unitCost"] + self._below(4)}]
        return terms

    def _operation(self):
        operation = self._terms(may_have_modes=True)
        if self._has("overlaps"):
            return operation | {"overlap": 1 + self._below(7)}
        if self._has("min_waits"):
            operation["minWait"] = self._below(4)
        if self._has("max_waits"):
            operation["maxWait"] = operation.get("minWait", 0) + [0, 0, 1, 4][self._below(4)]
        return operation

    def _routed(self, earlier):
        names = [self._machines[k]["name"] for k in self._rng.permutation(len(self._machines))]
        operation = self._operation() | {"machine": names[0]}
        if self._machine_choices and len(names) > 1:
            if self._has("centers"):
                self._machine_choices -= 1
                operation["machine"] = "W"
                names = ["W", *(name for name in names if name not in ("M0", "M1"))]
            if len(names) > 1 and self._machine_choices and self._has("alternatives"):
                self._machine_choices -= 1
                operation["alternatives"] = [self._terms(False) | {"machine": names[1]}]
        if earlier and self._has("links", 0.3):
            operation["after"] = [earlier[self._below(len(earlier))]]
        needs = [{"resource": "R", "amount": 1 + self._below(3)}, {"resource": "S", "amount": 1}]
        needs = [
            need for need, share in zip(needs, (0.7, 0.2), strict=True) if self._has("needs", share)
        ]
        return operation | ({"needs": needs} if needs else {})
