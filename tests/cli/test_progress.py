import json
import logging
import os
import pty
import select
import signal
import subprocess
import sys

from flowtrim_cli.display.progress import library_notes
from tests.processes import wait_until


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far(cli, folder, endless):
    screen, terminal = pty.openpty()
    shown = bytearray()

    def look():
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        return shown

    with (folder / "best.json").open("w") as best:
        process = subprocess.Popen(
            [sys.executable, "-m", "flowtrim_cli", *f"solve {endless} --json".split()],
            stdout=best,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm"},
        )
    try:
        wait_until(lambda: b"best cost" in look(), "a live line")
        process.send_signal(signal.SIGINT)
        wait_until(lambda: look() and process.poll() is not None, "the command to end")
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(terminal)
    assert process.returncode == 0
    assert json.loads((folder / "best.json").read_text())["stopReason"] == "STOP_REASON_CANCELLED"
    cli("check endless.json best.json")


def test_what_the_library_announces_goes_to_stderr(capsys):
    with library_notes():
        logging.getLogger("flowtrim").info("Compiling")
    assert capsys.readouterr() == ("", "Compiling\n")
