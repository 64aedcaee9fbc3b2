"""`python -m flowtrim_worker`: a worker set up by FLOWTRIM_* variables alone."""

import sys

from flowtrim.model.errors import Fault, InvalidInput
from flowtrim_worker import logs
from flowtrim_worker.errors import StoreError
from flowtrim_worker.settings import Settings
from flowtrim_worker.worker import Worker


def main() -> int:
    try:
        settings = Settings.from_env()
        if settings.workers == 0:
            raise InvalidInput(Fault("FLOWTRIM_WORKERS", "must be at least 1 for a worker", "0"))
        logs.configure(settings.log_level)
        return Worker(settings).run()
    except (InvalidInput, StoreError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InvalidInput) else 1


if __name__ == "__main__":
    sys.exit(main())
