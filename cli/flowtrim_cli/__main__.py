"""Lets `python -m flowtrim_cli` stand for `flowtrim`."""

from flowtrim_cli.main import main

if __name__ == "__main__":
    main()
