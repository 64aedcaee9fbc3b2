import json
from pathlib import Path

TABLE = "Times in minutes\nJob,Saw,Paint,Out the door\nA,5,7,30\nB,8,3,22\nC,4,9,41\nTotal,17,19,\n"


def test_a_refused_table_is_shown_as_far_as_it_is_understood(cli):
    table = TABLE.replace("Out the door", "Saw level")
    result = cli("inspect -", stdin=table, code=2)
    assert "Saw level  duration?" in result.stdout
    assert '--column "Saw level=ignore"' in result.stderr
    assert json.loads(cli("inspect - --json", stdin=table, code=2).stdout)["columns"][3]["inDoubt"]


def test_a_warning_is_shown_apart_from_the_notes(cli, cli_json):
    found = cli_json("inspect -", stdin=TABLE)
    (warning,) = found["warnings"]
    assert '--column "Out the door=ignore"' in warning
    assert found["columns"][3]["inDoubt"]
    assert cli("inspect -", stdin=TABLE).stdout.endswith(f"\n\nwarning: {warning}\n")
    assert f"\n\nwarning: {warning}\n\n" in cli("check -", stdin=TABLE).stderr
    assert "warning" not in cli("check - --column", "4=ignore", stdin=TABLE).stderr


def test_roles_units_and_evidence(cli_json):
    found = cli_json("inspect - --column", "Out the door=due_time", stdin=TABLE)
    assert [(each["role"], each["machine"], each["unit"]) for each in found["columns"]] == [
        ("job", None, None),
        ("duration", "Saw", "minutes"),
        ("duration", "Paint", "minutes"),
        ("due_time", None, "minutes"),
    ]
    assert found["columns"][1]["unitEvidence"] == "a title"
    assert found["columns"][3]["evidence"] == "an option"
    assert [row["role"] for row in found["rows"]] == ["title", "header", "total"]


def test_lateness_and_changeovers_from_flags(cli, cli_json):
    Path("jobs.csv").write_text("Job,Saw,Due\nA,5,5\nB,8,9\nX,1,1\n")
    Path("wash.csv").write_text("From,To,Time\nA,B,2\nB,A,3\n")
    line = "solve jobs.csv --row 4=ignore --changeovers Saw=wash.csv"
    assert cli_json(f"{line} --tardiness-cost 10")["cost"] == 60
    cli(f"{line} --hard-due-dates", code=3)
    assert "must give a role" in cli(f"{line} --column Due", code=2).stderr


def test_the_order_book_template_is_solved_as_it_stands(cli, cli_json):
    cli("template --order-book -o book.xlsx")
    assert cli_json("solve book.xlsx")["changeoverCost"] > 0


def test_a_plant_file_is_saved_corrected_and_used(cli, cli_json):
    cli("inspect - --save-plant plant.toml --unit-cost 3", stdin=TABLE)
    plant = Path("plant.toml")
    text = plant.read_text("utf-8")
    assert "# CHECK: holds numbers under a name" in text
    text = text.replace('"duration of Out the door in minutes"', '"due_time"')
    plant.write_text(text.replace('[machines."Out the door"]', "count = 2"), "utf-8")
    found = cli_json("inspect - --plant plant.toml --strict", stdin=TABLE)
    assert found["machines"] == ["Saw", "Paint 1", "Paint 2"]
    assert found["columns"][3]["role"] == "due_time"


def test_a_plant_file_is_never_overwritten(cli):
    Path("plant.toml").write_text("# mine")
    assert "exists" in cli("inspect - --save-plant plant.toml", stdin=TABLE, code=2).stderr
    assert Path("plant.toml").read_text() == "# mine"


def test_a_refused_table_gets_a_plant_file_that_asks(cli):
    cli(
        "inspect - --save-plant plant.toml",
        stdin=TABLE.replace("Out the door", "Saw level"),
        code=2,
    )
    assert '\n# "Saw level" = ' in Path("plant.toml").read_text("utf-8")


def test_warnings_refuse_under_strict_and_else_reach_the_page(cli):
    assert "Out the door" in cli("solve - --deadline 200 --strict", stdin=TABLE, code=2).stderr
    cli("solve - --deadline 200 -o plan.html", stdin=TABLE)
    assert "Out the door=ignore" in Path("plan.html").read_text("utf-8")


def test_machine_counts(cli, cli_json):
    assert cli_json("inspect - --machine-count Saw=2", stdin=TABLE)["machines"][:2] == [
        "Saw 1",
        "Saw 2",
    ]
    assert "Press=3" in cli("inspect - --machine-count 2", stdin=TABLE, code=2).stderr
