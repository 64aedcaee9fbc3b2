"""The client: the library's verbs, answered by a service, and the queue's."""

from collections.abc import Callable, Iterator
from typing import Concatenate, ParamSpec, Self, TypeVar

from flowtrim_client import exchanges, verbs
from flowtrim_client.base import BaseClient, describe_as
from flowtrim_client.connection import Connection
from flowtrim_client.exchanges import Exchange
from flowtrim_client.runs import Batch
from flowtrim_client.watching import Watch

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _blocking(
    verb: Callable[Arguments, Exchange[Result]],
) -> Callable[Concatenate["Client", Arguments], Result]:
    def method(self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return self._connection.run(verb(*args, **kwargs))

    describe_as(method, verb)
    return method


class Client(BaseClient):
    """A connection to a flowtrim service. Threads may share it; close it, or use `with`.

    Beside the errors that it lists, each call raises ServiceError if the service refuses it or
    does not answer in time, and Unavailable if an outage outlasts `retry_for`. A service too old
    for a request refuses it, with the code UNIMPLEMENTED.

    Args:
        address: the service, as HOST:PORT. Loopback is never reached through a proxy.
        token: the bearer token, if the service requires one.
        tls: whether to use TLS. Any of the three PEM files also turns it on.
        tls_ca: the authority to trust, in place of the public ones.
        tls_cert, tls_key: the client's certificate and its key.
        timeout: seconds that a call waits for its answer.
        retry_for: seconds of outage through which a call is repeated; two at most, until the
            service has answered once.

    Raises:
        InvalidInput: if the token is not printable ASCII, a PEM file cannot be read, or only one of
            `tls_cert` and `tls_key` is given.
    """

    def _connect(self) -> None:
        self._connection = Connection(self._endpoint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. Submitted runs go on."""
        self._connection.close()

    bounds = _blocking(verbs.bounds)
    compress = _blocking(verbs.compress)
    sequence_curve = _blocking(verbs.sequence_curve)
    check = _blocking(verbs.check)
    advance = _blocking(verbs.advance)
    solve = _blocking(verbs.solve)
    curve = _blocking(verbs.curve)
    quote = _blocking(verbs.quote)
    submit = _blocking(verbs.submit)
    get_batch = _blocking(verbs.get_batch)
    wait = _blocking(verbs.wait)
    get_run = _blocking(verbs.get_run)
    get = _blocking(verbs.get)
    cancel = _blocking(verbs.cancel)
    delete = _blocking(verbs.delete)

    def list_batches(self) -> Iterator[Batch]:
        """The caller's batches, newest first and without their runs."""
        page_token = ""
        while True:
            batches, page_token = self._connection.run(exchanges.list_batches(page_token))
            yield from batches
            if not page_token:
                return

    def watch(self, batch_id: str, *, timeout: float | None = None) -> Iterator[Batch]:
        """Follow a batch until it ends. A broken stream is resumed where it stopped.

        Args:
            batch_id: the batch's id.
            timeout: the most seconds to wait; None for no limit.

        Yields:
            The batch at each change, with only the runs that changed. Each comes at least once.

        Raises:
            NotFound: if there is no such batch.
            TimeoutError: after `timeout` seconds, which leaves the batch running.
        """
        yield from self._connection.follow(Watch(self._endpoint, batch_id), timeout)
