"""Processes for large messages.

Protobuf, the JSON parser and the garbage collector hold the interpreter's lock for as long as a
message takes them. In a thread they would stall every other call, health checks among them.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TypeVar

from flowtrim import InvalidInput
from flowtrim_service.errors import TooLarge
from flowtrim_worker import logs

Result = TypeVar("Result")

_MAX_BYTES_TO_STAY = 2**24
"""After a larger message a process ends, since it would keep much of the memory that it took."""


class Subprocesses:
    """Starts a process when all are in use, and keeps it. The threads that call bound their number.

    Unlike in a ProcessPoolExecutor, one that is killed fails only its own call, and all end with
    the service however that ends, since their input closes.
    """

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: set[subprocess.Popen[bytes]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in list(self._all):
            process.kill()

    def call(self, size: int, function: Callable[..., Result], *arguments: object) -> Result:
        """Blocks for the result of a module's function on a message of `size` bytes.

        Raises its InvalidInput, or TooLarge.
        """
        process = self._take()
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump((function, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            outcome: Result | Exception = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._discard(process)
            raise TooLarge(
                f"the process for this large call ended with code {process.returncode}, perhaps "
                "for lack of memory: try again later, or give the service more"
            ) from None
        if size > _MAX_BYTES_TO_STAY:
            self._discard(process)
        else:
            self._idle.append(process)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _take(self) -> subprocess.Popen[bytes]:
        with suppress(IndexError):
            while (process := self._idle.pop()).poll() is not None:
                self._discard(process)
            return process
        # -P: a file in the current folder must not be mistaken for a module.
        command = [sys.executable, "-Pm", __name__]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._all.add(process)
        return process

    def _discard(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        process.communicate()
        self._all.discard(process)


def _serve() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # The service lets running calls finish.
        signal.signal(number, signal.SIG_IGN)
    logs.configure("WARNING")
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as results:
        os.dup2(2, 1)  # Whatever a library prints must not land among the results.
        while True:
            pickle.dump(_outcome(*pickle.load(sys.stdin.buffer)), results, pickle.HIGHEST_PROTOCOL)
            results.flush()


def _outcome(function: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
    try:
        return function(*arguments)
    except InvalidInput as error:
        return error
    except MemoryError:
        return TooLarge("the service lacks the memory for this call: give it more, or send less")
    except Exception:  # As text, since neither a traceback nor every exception can be pickled.
        return RuntimeError(traceback.format_exc())


if __name__ == "__main__":
    _serve()
