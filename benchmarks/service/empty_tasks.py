"""The yardstick for the queue: Celery, on its default settings, doing nothing."""

import sys

from celery import Celery
from redis import Redis

DONE = "benchmark:done"


def create_app(redis_url: str) -> Celery:
    app = Celery(broker=redis_url)

    @app.task(name="empty", shared=False)
    def empty() -> None:
        pass

    @app.task(name="last", shared=False)
    def last() -> None:
        with Redis.from_url(redis_url) as redis:
            redis.rpush(DONE, "")

    return app


if __name__ == "__main__":
    create_app(sys.argv[1]).worker_main(["worker", *sys.argv[2:]])
