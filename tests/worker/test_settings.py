import pytest

from flowtrim import InvalidInput
from flowtrim_worker.settings import Settings


def test_variables_set_fields_and_empty_ones_do_not():
    settings = Settings.from_env(
        {"FLOWTRIM_LEASE_SECONDS": "2.5", "FLOWTRIM_WORKERS": "", "FLOWTRIM_LOG_LEVEL": "debug"}
    )

    assert settings == Settings(lease_seconds=2.5, log_level="DEBUG")


def test_every_wrong_variable_is_named_at_once():
    wrong = {
        "FLOWTRIM_WORKERS": "1.5",
        "FLOWTRIM_LEASE_SECONDS": "nan",
        "FLOWTRIM_MAX_WAITING_RUNS": "0",
        "FLOWTRIM_RETENTION_SECONDS": "inf",
        "FLOWTRIM_REDIS_URL": "http://:hunter2@cache",
        "FLOWTRIM_LOG_LEVEL": "loud",
    }

    with pytest.raises(InvalidInput) as raised:
        Settings.from_env(wrong)

    assert {fault.field for fault in raised.value.faults} == set(wrong)
    assert "hunter2" not in str(raised.value)


def test_printing_the_settings_shows_no_password():
    assert "hunter2" not in repr(Settings(redis_url="redis://:hunter2@cache"))


@pytest.mark.parametrize(
    ("threads", "workers", "slots"), [("", "", 8), ("3", "", 2), ("16", "", 1), ("4", "5", 5)]
)
def test_by_default_the_slots_threads_fit_the_cores(monkeypatch, threads, workers, slots):
    monkeypatch.setattr("flowtrim_worker.settings.usable_cores", lambda: 8)
    environ = {"FLOWTRIM_MAX_THREADS": threads, "FLOWTRIM_WORKERS": workers}

    assert Settings.from_env(environ).workers == slots
