import pytest

from flowtrim.files.tables.cells import parse_number


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("15,5", 15.5),
        (".5", 0.5),
        ("12.", 12),
        ("0,125", 0.125),
        ("1.5E+01", 15),
        ("1,234.5", 1234.5),
        ("1.234,5 €", 1234.5),
        ("1\N{NO-BREAK SPACE}234,5 zł", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("1,23,456.5", 123456.5),
        ("1.234.567", 1234567),
        ("$1,200", 1200),
        ("-$3", -3),
        ("\N{FULLWIDTH DIGIT ONE}\N{FULLWIDTH DIGIT TWO}", 12),
        ("1:30", 5400),
        ("1h 30m", 5400),
        ("1 day, 1:00:30", 90030),
    ],
)
def test_numbers(cell, value):
    number = parse_number(cell)
    assert (number.value, number.as_thousands) == (value, None)


@pytest.mark.parametrize(
    "cell",
    ["1.2.3", "12 5", "1,5,0", "01.02.2026", "1/2", "1½", "10²", "3-4", "5 kg", "1:75", "nan"],
)
def test_what_is_no_number(cell):
    assert parse_number(cell) is None
