"""The two commands. A flag sets the FLOWTRIM_* variable of its name, where settings are read."""

import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

_REDIS_URL = (
    "redis://, rediss://, unix:// or redis+sentinel://. "
    "Give one with a password as FLOWTRIM_REDIS_URL."
)
_WORKERS = "How many runs to solve at once. Default: the cores over FLOWTRIM_MAX_THREADS."


def serve(
    port: Annotated[int | None, Option(help="Default 50051; 0 picks a free one.")] = None,
    host: Annotated[str | None, Option(help="Where to listen. Default 127.0.0.1.")] = None,
    workers: Annotated[int | None, Option(help=f"{_WORKERS} 0: the service only.")] = None,
    data_dir: Annotated[
        Path | None,
        Option(help="Where the embedded Redis keeps runs. Default ~/.local/share/flowtrim."),
    ] = None,
    redis_url: Annotated[
        str | None, Option(help=f"Use this Redis, not an embedded one: {_REDIS_URL}")
    ] = None,
    tokens_file: Annotated[
        Path | None, Option(help="Require bearer tokens: a tenant and its token on each line.")
    ] = None,
    tls_cert: Annotated[Path | None, Option(help="Serve TLS with this PEM certificate.")] = None,
    tls_key: Annotated[Path | None, Option(help="The certificate's private key.")] = None,
    tls_client_ca: Annotated[
        Path | None, Option(help="Require client certificates signed by this authority.")
    ] = None,
    http_port: Annotated[
        int | None, Option(help="Also serve the API as HTTP and JSON here; 0 picks a free port.")
    ] = None,
    metrics_port: Annotated[int | None, Option(help="Serve Prometheus metrics here.")] = None,
    open_access: Annotated[
        bool, Option("--open-access", help="Allow a host other than loopback without tokens.")
    ] = False,
) -> None:
    """Run the whole system: the gRPC service, workers and an embedded Redis."""
    _export(
        port=port,
        host=host,
        workers=workers,
        data_dir=data_dir,
        redis_url=redis_url,
        tokens_file=tokens_file,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
        http_port=http_port,
        metrics_port=metrics_port,
        open_access=1 if open_access else None,
    )
    from flowtrim import InvalidInput
    from flowtrim_cli.launcher.errors import CannotStart
    from flowtrim_cli.launcher.system import System

    try:
        System(os.environ).run()
    except (InvalidInput, CannotStart) as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(2 if isinstance(error, InvalidInput) else 1) from None


def worker(
    redis_url: Annotated[str | None, Option(help=f"The service's Redis: {_REDIS_URL}")] = None,
    workers: Annotated[int | None, Option(help=_WORKERS)] = None,
) -> None:
    """Solve the queued runs of a service. Start as many as you like, on any host."""
    _export(redis_url=redis_url, workers=workers)
    if not os.environ.get("FLOWTRIM_REDIS_URL"):
        raise typer.BadParameter("give it, or set FLOWTRIM_REDIS_URL", param_hint="--redis-url")
    from flowtrim_worker.__main__ import main

    raise typer.Exit(main())


def _export(**flags: object) -> None:
    for name, value in flags.items():
        if value is not None:
            os.environ[f"FLOWTRIM_{name.upper()}"] = str(value)
