"""What may stand between flowtrim and its Redis, all on loopback: a relay, and Sentinels."""

import math
import socket
import time
from contextlib import ExitStack, suppress
from threading import Event, Thread

import redis

from flowtrim_cli.launcher.embedded import find_server
from flowtrim_worker.scripts import connect
from tests.processes import Process, Valkey, free_port, wait_until


class Relay:
    """An address that leads to the port `target`, as a load balancer or a DNS name does.

    Changing the target moves only new connections.
    """

    def __init__(self, target):
        self.target = target
        self.swallowed = b""
        """A connection that sends these bytes falls silent."""
        self.bytes_a_second = math.inf
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.url = f"redis://{self.address}/0"
        self._sockets = [self._listener]
        self._silences = []
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in self._sockets:
            _hang_up(each)
            each.close()

    def fall_silent(self):
        """Pass nothing more on the present connections, and tell neither end."""
        for silence in self._silences:
            silence.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                front, _ = self._listener.accept()
                back, silence = socket.socket(), Event()
                self._sockets += front, back
                self._silences.append(silence)
                back.connect_ex(("127.0.0.1", self.target))
                for source, sink in ((front, back), (back, front)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    Thread(target=self._copy, args=(source, sink, silence), daemon=True).start()

    def _copy(self, source, sink, silence):
        with suppress(OSError):
            while data := source.recv(65536):
                if self.swallowed and self.swallowed in data:
                    silence.set()
                if not silence.is_set():
                    sink.sendall(data)
                time.sleep(len(data) / self.bytes_a_second)
        if not silence.is_set():
            _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def ask(url, *command):
    """Redis's reply, or None while it cannot be reached."""
    with suppress(redis.ConnectionError), connect(url) as client:
        return client.execute_command(*command)


def replica_of(primary, folder, password=""):
    """A server that follows the primary, at once and without waiting for other replicas."""
    ask(primary.url, "CONFIG SET", "repl-diskless-sync-delay", 0, "masterauth", password)
    flags = ("--repl-diskless-sync-delay", 0, "--masterauth", password)
    replica = Valkey(folder, *flags, password=password)
    follow(replica, primary)
    return replica


def follow(replica, primary):
    ask(replica.url, "REPLICAOF", "127.0.0.1", primary.port)
    wait_until(lambda: ask(replica.url, "ROLE")[3:4] == [b"connected"], "the replica to be in step")


class Sentinels:
    """A primary, its replica and three Sentinels, with passwords. `url` names the Sentinels."""

    PASSWORD = "word-of-redis"
    OWN_PASSWORD = "word-of-sentinels"

    def __init__(self, folder, enter=lambda process: process):
        with ExitStack() as stack:
            self.primary = stack.enter_context(
                enter(Valkey(folder / "first", password=self.PASSWORD))
            )
            self.replica = stack.enter_context(
                enter(replica_of(self.primary, folder / "second", self.PASSWORD))
            )
            self._ports = [free_port() for _ in range(3)]
            self.sentinels = [
                stack.enter_context(enter(self._start(folder / f"sentinel-{port}", port)))
                for port in self._ports
            ]
            self._wait_until_settled()
            self._stack = stack.pop_all()
        hosts = ",".join(f"127.0.0.1:{port}" for port in self._ports)
        self.url = (
            f"redis+sentinel://:{self.PASSWORD}@{hosts}/runs/2"
            f"?sentinel_password={self.OWN_PASSWORD}"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def kill_primary(self):
        """Returns once the replica has been promoted."""
        self.primary.kill()
        self._wait_for_promotion()

    def switch_over(self):
        """Have the replica promoted while the primary lives, and goes on taking writes."""
        self._ask(self._ports[-1], "SENTINEL", "FAILOVER", "runs")
        self._wait_for_promotion()

    def rejoin(self):
        """Make the former primary a replica, sooner than the Sentinels would."""
        if not self.replica.family():
            self.replica.start()
            ask(self.replica.url, "CONFIG SET", "masterauth", self.PASSWORD)
            ask(self.replica.url, "CONFIG SET", "repl-diskless-sync-delay", 0)
        follow(self.replica, self.primary)
        self._wait_until_settled()

    def _wait_for_promotion(self):
        self.primary, self.replica = self.replica, self.primary
        wait_until(lambda: self._all_say(port=self.primary.port), "a failover")

    def _wait_until_settled(self):
        def replica_is_known(port):
            replicas = map(_fields, self._ask(port, "SENTINEL", "REPLICAS", "runs") or [])
            return any(
                (each["flags"], each.get("master-link-status")) == ("slave", "ok")
                for each in replicas
            )

        wait_until(lambda: self._all_say(**{"num-other-sentinels": 2}), "the Sentinels to meet")
        wait_until(lambda: all(map(replica_is_known, self._live_ports())), "a known replica")

    def _all_say(self, **wanted):
        states = (self._ask(port, "SENTINEL", "MASTER", "runs") for port in self._live_ports())
        return all(
            _fields(state or []).get(name) == str(value)
            for state in states
            for name, value in wanted.items()
        )

    def _live_ports(self):
        return [
            port for port, each in zip(self._ports, self.sentinels, strict=True) if each.family()
        ]

    def _ask(self, port, *command):
        return ask(f"redis://:{self.OWN_PASSWORD}@127.0.0.1:{port}", *command)

    def _start(self, folder, port):
        folder.mkdir(parents=True)
        settings = folder / "sentinel.conf"
        settings.write_text(
            f"bind 127.0.0.1\nport {port}\ndir {folder}\nrequirepass {self.OWN_PASSWORD}\n"
            f"sentinel monitor runs 127.0.0.1 {self.primary.port} 2\n"
            f"sentinel auth-pass runs {self.PASSWORD}\n"
            "sentinel down-after-milliseconds runs 2000\n"
            "sentinel failover-timeout runs 4000\n"
        )
        return Process([find_server(), settings, "--sentinel"], folder / "sentinel.log")


def _fields(reply):
    words = [word.decode() for word in reply]
    return dict(zip(words[::2], words[1::2], strict=True))
