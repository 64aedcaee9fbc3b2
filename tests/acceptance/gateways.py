"""What stands between a client and the service: mock gateways and proxies, on loopback."""

import select
import socket
import socketserver
from contextlib import suppress
from threading import Thread

_DATA, _HEADERS, _RST_STREAM = 0, 1, 3
_END_STREAM = 1
NO_ERROR, INTERNAL_ERROR, CANCEL = 0, 2, 8


class _Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, service):
        super().__init__(("127.0.0.1", 0), None)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self._service = ("127.0.0.1", int(service.rpartition(":")[2]))

    def __enter__(self):
        Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _):
        with suppress(OSError):
            if self._admit(client):
                with socket.create_connection(self._service) as service:
                    Thread(target=_copy, args=[client, service], daemon=True).start()
                    self._answer(service, client)

    def _admit(self, client):
        return True

    def _answer(self, service, client):
        _copy(service, client)


class Proxy(_Relay):
    """Takes HTTP's CONNECT. Whatever host is asked for, it leads to the one service."""

    def __init__(self, service):
        super().__init__(service)
        self.asked, self.refusing = [], False

    def _admit(self, client):
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            head += _exactly(client, 1)
        self.asked.append(head.split()[1].decode())
        client.sendall(b"HTTP/1.1 %s\r\n\r\n" % (b"403 Forbidden" if self.refusing else b"200 OK"))
        return not self.refusing


class Gateway(_Relay):
    """As nginx does, resets the streams that are open when the service is silent or gone."""

    def __init__(self, service, idle_seconds, reason=INTERNAL_ERROR):
        super().__init__(service)
        self.resets = self.messages = 0
        self._idle_seconds, self._reason = idle_seconds, reason

    def _answer(self, service, client):
        streams = set()
        try:
            while True:
                if not select.select([service], [], [], self._idle_seconds)[0]:
                    self._reset(client, streams)
                    continue
                head = _exactly(service, 9)
                client.sendall(head + _exactly(service, int.from_bytes(head[:3])))
                kind, flags, stream = head[3], head[4], head[5:]
                self.messages += kind == _DATA
                if kind == _HEADERS:
                    (streams.discard if flags & _END_STREAM else streams.add)(stream)
        finally:
            self._reset(client, streams)

    def _reset(self, client, streams):
        while streams:
            client.sendall(
                bytes([0, 0, 4, _RST_STREAM, 0]) + streams.pop() + self._reason.to_bytes(4)
            )
            self.resets += 1


def _exactly(connection, count):
    received = b""
    while len(received) < count:
        if not (more := connection.recv(count - len(received))):
            raise ConnectionError
        received += more
    return received


def _copy(source, target):
    with suppress(OSError):
        while received := source.recv(2**16):
            target.sendall(received)
        target.shutdown(socket.SHUT_RDWR)
