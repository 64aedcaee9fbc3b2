import pytest

from flowtrim_worker.redis_url import BadUrl, parse


@pytest.mark.parametrize(
    ("url", "fix"),
    [
        ("cache:6379", "must start with"),
        ("redis://:hunter2@cache/staging", "database's number"),
        ("redis://:hunter2@cache/1/2", "database's number"),
        ("redis://:hunter2@cache/-1", "database's number"),
        ("redis://:hunter2@cache/1?db=2", "one database"),
        ("redis://:hunter2/x@cache/0", "%2F"),
        ("redis://hunter2:1/2@cache", "%2F"),
        ("redis://:2#hunter2@cache", "%23"),
        ("redis://:2?hunter2@cache", "%3F"),
        ("redis://:[hunter2@cache", "%5B"),
        ("redis://cache?password=a#hunter2", "%23"),
        ("redis://cache?password=a&hunter2", "unknown option"),
        ("redis://:hunter2@cache?decode_responses=True", "'decode_responses': remove it"),
        ("redis://:hunter2@cache?encoding=utf-16", "'encoding': remove it"),
        ("redis://:hunter2@cache?db=1&db=2", "only once"),
        (
            "redis://:hunter2@cache?socket_timeout=soon",
            "valid value for the option 'socket_timeout'",
        ),
        ("redis://:hunter2@cache:port", "valid host and port"),
        ("redis://:hunter2@cache?ssl_ca_certs=ca.pem", "rediss"),
        ("rediss://:hunter2@cache?ssl_colour=red", "'ssl_colour': remove it"),
        (
            "rediss://cache?password=hunter2&ssl_cert_reqs=maybe",
            "value for the option 'ssl_cert_reqs",
        ),
        ("redis://:hunter2@one,two", "sentinel"),
        ("redis://cache?sentinel_password=hunter2", "unknown option"),
        ("unix://run/redis.sock", "three slashes"),
        ("redis+sentinel://:hunter2@one,two", "PRIMARY_NAME"),
        ("redis+sentinel://:hunter2@one,/runs", "PRIMARY_NAME"),
        ("redis+sentinel://hunter2:1/x@one", "%2F"),
        ("redis+sentinel://:hunter2@one/runs/staging", "database's number"),
    ],
)
def test_a_wrong_url_is_refused_with_the_fix_and_without_the_password(url, fix):
    with pytest.raises(BadUrl, match=fix) as raised:
        parse(url)

    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("url", "kind", "options"),
    [
        ("redis://cache", "tcp", {"host": "cache"}),
        ("REDIS://[::1]:7/3/", "tcp", {"host": "::1", "port": 7, "db": 3}),
        ("redis://u:a%2F@b@c", "tcp", {"host": "c", "username": "u", "password": "a/@b"}),
        ("redis://c?password=a@b&db=2", "tcp", {"host": "c", "password": "a@b", "db": 2}),
        ("rediss://c?ssl_ca_certs=/ca.pem", "tls", {"host": "c", "ssl_ca_certs": "/ca.pem"}),
        ("unix://:word@/a%20b@c?db=1", "unix", {"password": "word", "path": "/a b@c", "db": 1}),
    ],
)
def test_a_right_url_is_read_whole(url, kind, options):
    assert (parse(url).kind, parse(url).options) == (kind, options)


def test_a_sentinel_url_keeps_the_two_logins_apart():
    url = parse("rediss+sentinel://u:word@one,two:7/runs/4?sentinel_password=other")

    assert (url.kind, url.primary_name) == ("tls", "runs")
    assert url.sentinels == (("one", 26379), ("two", 7))
    assert url.options.items() >= {"username": "u", "password": "word", "db": 4}.items()
    assert url.sentinel_login == {"password": "other"}
