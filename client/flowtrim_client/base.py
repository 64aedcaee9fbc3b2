"""What the blocking and the awaited client share beside their verbs."""

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, get_args

from flowtrim_client.endpoint import Endpoint, File, tls_credentials


class BaseClient:
    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: File | None = None,
        tls_cert: File | None = None,
        tls_key: File | None = None,
        timeout: float = 120.0,
        retry_for: float = 60.0,
    ) -> None:
        secure = tls or tls_ca or tls_cert or tls_key
        credentials = tls_credentials(tls_ca, tls_cert, tls_key) if secure else None
        self._endpoint = Endpoint(address, token, credentials, timeout, retry_for)
        self._connect()

    def _connect(self) -> None:
        raise NotImplementedError


def describe_as(method: Callable[..., Any], verb: Callable[..., Any]) -> None:
    """Give the method the verb's name, manual and parameters, for `help` and notebooks."""
    update_wrapper(method, verb, assigned=("__name__", "__qualname__", "__doc__"))
    signature = inspect.signature(verb)
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    method.__dict__["__signature__"] = signature.replace(
        parameters=[own, *signature.parameters.values()],
        return_annotation=get_args(signature.return_annotation)[-1],
    )
