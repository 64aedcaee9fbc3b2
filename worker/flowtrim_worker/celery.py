"""What `celery --app flowtrim_worker` finds: Celery's tools, on the Redis of FLOWTRIM_REDIS_URL."""

from flowtrim_worker.celery_app import create_app
from flowtrim_worker.settings import Settings

app = create_app(Settings.from_env().redis_url)
