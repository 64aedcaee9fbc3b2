"""Real processes for tests: start them, read their logs, and leave none behind."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from urllib.parse import quote

import psutil
import redis

from flowtrim_cli.launcher.embedded import find_server
from flowtrim_worker.scripts import connect

PATIENCE = 90
"""Seconds to wait for anything: far more than it takes, even on a busy machine."""


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """The first true value that `condition` returns."""
    until = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > until:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def self_signed(folder, name):
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = [
        *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1"),
        *("-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"),
        *("-out", cert, "-keyout", key),
    ]
    subprocess.run(command, check=True, capture_output=True)
    return {"tls_cert": cert, "tls_key": key}


def is_alive(process):
    """Whether a psutil process still runs. A zombie does not."""
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_until(lambda: not any(map(is_alive, processes)), "killed processes to go")


class Process:
    """A command with its output in a file. Keywords are settings: `port=1` is FLOWTRIM_PORT."""

    def __init__(self, command, log, **settings):
        self._command = [str(word) for word in command]
        self._log = log
        self._environ = {
            **{name: text for name, text in os.environ.items() if not name.startswith("FLOWTRIM_")},
            **{f"FLOWTRIM_{name.upper()}": str(value) for name, value in settings.items()},
        }
        log.parent.mkdir(parents=True, exist_ok=True)
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        family = self.family()
        try:
            self.stop()
        finally:
            kill_all(family)
            print(f"--- {self._log.name}", self.output()[-6000:], sep="\n")  # Shown on a failure.

    @property
    def pid(self):
        return self._popen.pid

    def start(self):
        """Start it, or start it again with an empty log."""
        with self._log.open("w") as log:
            self._popen = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self._environ,
                start_new_session=True,
            )

    def family(self):
        """It and all its descendants, as psutil processes."""
        if self._popen.poll() is None:
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(self.pid)
                return [process, *process.children(recursive=True)]
        return []

    def wait(self, timeout=PATIENCE):
        return self._popen.wait(timeout)

    def stop(self, number=signal.SIGTERM):
        """Send a signal, and return the exit code."""
        self._popen.send_signal(number)
        return self.wait()

    def kill(self):
        """SIGKILL for it and all its descendants."""
        kill_all(self.family())
        self.wait()

    def output(self):
        return self._log.read_text(errors="replace")

    def events(self, message, **fields):
        """The JSON log lines with this message and these fields."""
        lines = re.findall(r"^\{.*\}$", self.output(), re.MULTILINE)
        wanted = {"message": message, **fields}.items()
        return [event for event in map(json.loads, lines) if wanted <= event.items()]

    def wait_for_event(self, message, **fields):
        return self._wait_for(lambda: self.events(message, **fields), f"{message} {fields}")[-1]

    def wait_for_output(self, pattern):
        return self._wait_for(lambda: re.search(pattern, self.output()), pattern)

    def _wait_for(self, find, what):
        wait_until(lambda: find() or self._popen.poll() is not None, what)
        found = find()
        assert found, f"it ended without {what}:\n{self.output()}"
        return found


class Flowtrim(Process):
    """The `flowtrim` command."""

    def __init__(self, arguments, log, **settings):
        super().__init__([sys.executable, "-m", "flowtrim_cli", *arguments], log, **settings)


class Serve(Flowtrim):
    """`flowtrim serve` with its data in `folder`. Starting it waits until it serves `address`."""

    def __init__(self, folder, *flags, port=0, **settings):
        arguments = ["serve", "--port", port, "--data-dir", folder / "data", *flags]
        super().__init__(arguments, folder / "serve.log", **settings)

    def start(self):
        super().start()
        try:
            self.address = self.wait_for_output(r"flowtrim is serving on (\S+:\d+)")[1]
        except BaseException:
            self.kill()
            raise

    @property
    def http_address(self):
        return self.wait_for_output(r"HTTP and JSON are at https?://(\S+)\n")[1]

    @property
    def redis_url(self):
        return self.wait_for_event("embedded Redis ready")["redis_url"]

    def child(self, name):
        """The present "redis", "service" or "worker", as a psutil process."""

        def latest():
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(self.events("child started", child=name)[-1]["child_pid"])
                return process if is_alive(process) else None

        return wait_until(latest, f"a live {name}")


class Valkey(Process):
    """A durable Redis on loopback. Starting it waits until it answers at `url`."""

    def __init__(self, folder, *flags, password=""):
        self.port = free_port()
        login = f":{quote(password, safe='')}@" if password else ""
        self.url = f"redis://{login}127.0.0.1:{self.port}/0"
        command = [
            *(find_server(), "--bind", "127.0.0.1", "--port", self.port, "--dir", folder),
            *("--appendonly", "yes", "--appendfsync", "always", "--save", ""),
            *("--requirepass", password, *flags),
        ]
        super().__init__(command, folder / "valkey.log")

    def start(self):
        super().start()
        self._wait_for(self._answers, "an answer")

    def _answers(self):
        with suppress(redis.RedisError), connect(self.url) as client:
            return client.ping()
