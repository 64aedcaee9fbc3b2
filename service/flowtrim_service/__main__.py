"""`python -m flowtrim_service`: the service alone, set up by FLOWTRIM_* variables."""

import os
import sys

from flowtrim import InvalidInput
from flowtrim_service.errors import CannotListen
from flowtrim_service.server import serve
from flowtrim_service.settings import Settings
from flowtrim_worker import logs


def main() -> int:
    try:
        settings = Settings.from_env()
        logs.configure(settings.queue.log_level, secrets=settings.tokens)
        serve(settings)
    except (InvalidInput, CannotListen) as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        return 2 if isinstance(error, InvalidInput) else 1
    return 0


if __name__ == "__main__":
    # An ordinary exit would wait for any thread still in a kernel, whose caller is gone by now.
    os._exit(main())
