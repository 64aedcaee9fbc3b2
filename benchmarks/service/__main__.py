import argparse

from benchmarks.service import main

parser = argparse.ArgumentParser("python -m benchmarks.service")
parser.add_argument("--tiny", action="store_true", help="a smoke test: the figures mean nothing")
main(parser.parse_args().tiny)
