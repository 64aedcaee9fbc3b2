"""The saved page, used as a planner would."""

import re
from base64 import b64decode

import pytest

import flowtrim
from flowtrim import Instance, Job, Machine, Operation
from tests.solver.reports.browser import chromium
from tests.solver.reports.samples import NAMES

pytestmark = pytest.mark.browser

PART = NAMES[1]
SHOP = Instance.from_jobs(
    [
        Job(PART, [Operation("Saw", 4, name="Cut"), Operation("Press 2", 4, name="Form")]),
        Job("Cabinet", [Operation("Press 1", 2, after=[PART])]),
    ],
    [Machine("Press 1", "Press"), "Saw", Machine("Press 2", "Press")],
)


def test_pointing_picking_finding_and_printing(tmp_path):
    flowtrim.write(tmp_path / "plan.html", SHOP, flowtrim.solve(SHOP, budget=0, max_iterations=5))
    with chromium(tmp_path / "profile") as tab:
        tab.open(tmp_path / "plan.html")
        box = tab.value("gantt.getBoundingClientRect().toJSON()")
        picture = tab.value("gantt.toDataURL()")
        # Press 2 has the second of three rows, and works in the middle of the plan.
        on_press_2 = box["x"] + 0.6 * box["width"], box["y"] + 0.4 * box["height"]

        tab.point(*on_press_2)
        assert tab.value("details.querySelector('strong').textContent") == f"{PART} on Press 2"

        tab.click(*on_press_2)
        tab.point(0, 0)
        assert tab.value("[...way.querySelectorAll('li')].map((li) => li.innerText)") == [
            "Cut: Saw\nfrom 0\nuntil 4",
            "Form: Press 2\nfrom 4\nuntil 8",
        ]
        assert tab.value("gantt.toDataURL()") != picture
        tab.click(*on_press_2)
        tab.point(0, 0)
        assert tab.value("way.hidden")
        assert tab.value("gantt.toDataURL()") == picture

        tab.value("document.getElementById('find').focus()")
        tab.call("Input.insertText", text="cab")
        assert f"waits for {PART}" in tab.value("way.innerText")
        assert tab.value("gantt.dataset.end - gantt.dataset.start") == pytest.approx(4)

        tab.value("(window.print = () => {}, document.getElementById('print-lists').click())")
        printed = b64decode(tab.call("Page.printToPDF")["data"])
        assert len(re.findall(rb"/Type /Page\b", printed)) == len(SHOP.machine_names)
        assert tab.value("document.images.length") == 0
        assert tab.errors == []
