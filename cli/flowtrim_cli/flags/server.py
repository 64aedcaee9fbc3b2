"""Who answers: this process, or a service."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from flowtrim_cli.display.progress import library_notes
from flowtrim_cli.display.text import note
from flowtrim_cli.exit_codes import ExitCode
from flowtrim_cli.local import LocalPlanner

if TYPE_CHECKING:
    from flowtrim_client import Client

_LOCAL_SERVICE = "127.0.0.1:50051"


@dataclass(frozen=True)
class Service:
    server: Annotated[
        str | None,
        Option(metavar="HOST:PORT", envvar="FLOWTRIM_SERVER", help="The service to ask."),
    ] = None
    token: Annotated[
        str | None, Option(metavar="TEXT", envvar="FLOWTRIM_TOKEN", help="Your bearer token.")
    ] = None
    tls: Annotated[
        bool, Option("--tls", envvar="FLOWTRIM_TLS", help="Use TLS, trusting public authorities.")
    ] = False
    tls_ca: Annotated[
        Path | None,
        Option(metavar="PEM", envvar="FLOWTRIM_TLS_CA", help="Use TLS, trusting this authority."),
    ] = None
    # FLOWTRIM_TLS_CERT and FLOWTRIM_TLS_KEY are the service's own, and may be set in this shell.
    tls_cert: Annotated[
        Path | None,
        Option(metavar="PEM", envvar="FLOWTRIM_CLIENT_CERT", help="Your client certificate."),
    ] = None
    tls_key: Annotated[
        Path | None,
        Option(metavar="PEM", envvar="FLOWTRIM_CLIENT_KEY", help="That certificate's key."),
    ] = None

    @contextmanager
    def client(self) -> Iterator["Client"]:
        """A client, whose errors end the command with a message."""
        from flowtrim_client import Client, NotFound, ServiceError, Unavailable

        try:
            with Client(
                self.server or _LOCAL_SERVICE,
                token=self.token,
                tls=self.tls,
                tls_ca=self.tls_ca,
                tls_cert=self.tls_cert,
                tls_key=self.tls_key,
            ) as client:
                yield client
        except ServiceError as error:
            note(f"Error: {error}")
            if isinstance(error, Unavailable) and not self.server:
                note("Start one with `flowtrim serve`, or name one with --server HOST:PORT.")
            unknown_id = isinstance(error, NotFound)
            raise Exit(ExitCode.BAD_INPUT if unknown_id else ExitCode.FAILURE) from None

    @contextmanager
    def planner(self) -> Iterator["Client | LocalPlanner"]:
        """The service if one is named, and else the library. They have the same verbs."""
        if self.server:
            with self.client() as client:
                yield client
        else:
            with library_notes():
                yield LocalPlanner()
