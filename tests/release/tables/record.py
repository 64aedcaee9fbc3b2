"""Records what the flowtrim that is installed makes of the sample tables, as a release's reading.

    python tests/release/tables/record.py 1.2.0 [--more 100]

For an earlier release, put its `solver` folder on PYTHONPATH. `--more` first adds generated tables,
which every earlier release must then be recorded on too.
"""

import argparse
import json
from pathlib import Path

from generator import generate
from outcomes import is_right, outcome

SAMPLES = Path(__file__).with_name("samples.jsonl")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release")
    parser.add_argument("--more", type=int, default=0)
    arguments = parser.parse_args()
    lines = SAMPLES.read_text("utf-8").splitlines() if SAMPLES.exists() else []
    samples = list(map(json.loads, lines))
    first = 1 + max((sample.get("seed", -1) for sample in samples), default=-1)
    samples += map(generate, range(first, first + arguments.more))
    for sample in samples:
        sample.setdefault("releases", {}).setdefault(arguments.release, _entry(sample))
    lines = (json.dumps(sample, ensure_ascii=False, separators=",:") for sample in samples)
    SAMPLES.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def _entry(sample):
    """A shop that is right is the sample's `truth`, so it is not written again."""
    found = outcome(sample["text"], sample["options"])
    right = is_right(found, sample["truth"])
    kept = {key: found[key] for key in ("shop", "refusal") if key in found and not right}
    return {"right": right, "warned": "warnings" in found, **kept}


if __name__ == "__main__":
    main()
