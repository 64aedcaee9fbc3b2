"""Queued runs: their store, their leases and the Celery worker that solves them."""
