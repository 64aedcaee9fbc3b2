import json

import pytest

import flowtrim


@pytest.mark.parametrize("name", ["jobs.csv", "jobs.xlsx"])
def test_a_saved_template_reads_as_the_printed_one(cli, name):
    cli(f"template -o {name}")
    printed = cli("template").stdout
    assert cli(f"bounds {name}").stdout == cli("bounds -", stdin=printed).stdout


def test_a_template_never_replaces_a_file(cli, folder):
    before = (folder / "print_shop.csv").read_bytes()
    assert "must be a new file" in cli("template -o print_shop.csv", code=2).stderr
    assert (folder / "print_shop.csv").read_bytes() == before


def test_generate(cli):
    printed = json.loads(cli("generate taillard --jobs 4 --machines 3 --seed 7").stdout)
    assert printed == flowtrim.generate("taillard", 4, seed=7, machines=3).to_dict()
    assert "must be one of" in cli("generate unheard-of --jobs 4", code=2).stderr
