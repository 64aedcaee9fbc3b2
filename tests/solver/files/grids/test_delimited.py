import pytest

from tests.solver.files.texts import read, refusal, table


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut,Sew\rA 1,1.5,2\r007,3,4",
        "job;Cut;Sew\r\nA 1;1,5;2\r\n007;3;4\r\n;;\r\n",
        "job\tCut\tSew\nA 1\t1,5\t2\n007\t3\t4\n",
        '"job", "Cut", "Sew"\n"A 1", "1,5", "2"\n"=""007""", "3", "4"\n',
        "sep=:\njob:Cut:Sew\nA 1:1.5:2\n007:3:4\n",
        'job   Cut  Sew\n"A 1"  1,5  2\n  007  3    4  \n',
        "| job | Cut | Sew |\n|---|--:|--:|\n| A 1 | 1.5 | 2 |\n| 007 | 3 | 4 |\n",
        "```csv\njob,Cut,Sew\nA 1,1.5,2\n007,3,4\n```\n",
        "Plan, week 12, 2026\n\njob;Cut;Sew\nA 1;1,5;2\n007;3;4\n",
    ],
)
def test_separators(text):
    shop, _ = read(text)
    assert (shop.job_ids, shop.machine_names) == (("A 1", "007"), ("Cut", "Sew"))
    assert shop.durations.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("options", [{}, {"machines": ["Cut", "Sew"]}])
def test_a_decimal_comma_between_commas_is_refused(options):
    said = refusal(table("job,Cut,Sew / A,1,2 / B,3,5,4 / C,5,6"), **options)
    assert "row 3, column 4: lies beyond" in said
