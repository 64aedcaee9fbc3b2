"""The library's verbs against a running flowtrim service, and its queue."""

from flowtrim.model.options import Options
from flowtrim_api.requests import CurveGoal, QuoteGoal, RunRequest
from flowtrim_client.async_client import AsyncClient
from flowtrim_client.client import Client
from flowtrim_client.errors import NotFound, RunFailed, ServiceError, Unavailable
from flowtrim_client.runs import Batch, Progress, Run, RunState

__all__ = [
    "AsyncClient",
    "Batch",
    "Client",
    "CurveGoal",
    "NotFound",
    "Options",
    "Progress",
    "QuoteGoal",
    "Run",
    "RunFailed",
    "RunRequest",
    "RunState",
    "ServiceError",
    "Unavailable",
]
