import pytest

SOLVE = "solve print_shop.csv"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give a goal, --deadline or --budget"),
        ("--deadline 5 --budget 3", "--budget 3 cannot be given with a deadline: choose one goal"),
        ("--deadline -1", "--deadline must not be negative, got -1"),
        ("--budget 1 --time-limit 0", "--time-limit must be above zero, got 0"),
        ("--budget 1 --sequence A --start-from A", "--start-from cannot be given with --sequence"),
    ],
)
def test_an_error_is_a_sentence_about_the_flag(cli, flags, message):
    assert cli(f"{SOLVE} {flags}", code=2).stderr.splitlines()[-1] == f"Error: {message}"


def test_an_item_is_counted_from_one(cli):
    errors = cli("curve print_shop.csv --deadlines 50,-2", code=2).stderr
    assert "item 2 of --deadlines must not be negative, got -2" in errors


def test_a_variable_is_named_in_place_of_its_flag(cli, monkeypatch):
    monkeypatch.setenv("FLOWTRIM_TIME_LIMIT", "0")
    assert "FLOWTRIM_TIME_LIMIT must be above zero" in cli(f"{SOLVE} --budget 1", code=2).stderr


def test_a_gap_limit_may_be_a_percentage(cli):
    cli(f"{SOLVE} --deadline 52 --gap-limit 1%")
    assert "got -0.025" in cli(f"{SOLVE} --deadline 52 --gap-limit -2.5%", code=2).stderr
    assert "such as 1% or 0.01" in cli(f"{SOLVE} --deadline 52 --gap-limit %", code=2).stderr


@pytest.mark.parametrize("command", ["solve", "curve", "submit", "bounds", "serve"])
def test_every_flag_of_a_long_help_has_a_heading(cli, command):
    assert cli(f"{command} --help").stdout.partition("\nOptions:\n")[2].count("--") == 1


def test_a_rule_names_flags_too(cli):
    assert (
        "--tls-cert must be given together with --tls-key"
        in cli("status x --tls-cert a", code=2).stderr
    )
