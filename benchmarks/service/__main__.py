import argparse

from benchmarks.service import SECTIONS, main

parser = argparse.ArgumentParser("python -m benchmarks.service")
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
parser.add_argument("--tiny", action="store_true", help="a smoke test: the figures mean nothing")
given = parser.parse_args()
if unknown := set(given.sections) - set(SECTIONS):
    parser.error(f"no such section: {', '.join(sorted(unknown))}")
main(given.sections or SECTIONS, given.tiny)
