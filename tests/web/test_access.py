"""Each thing that the server refuses, against the real server on loopback."""

import socket

import pytest
from werkzeug import Request
from werkzeug.exceptions import Forbidden, TooManyRequests

from edgetrack.config.loading import Loader
from edgetrack.config.web import WebSettings
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.web.access import Guard
from edgetrack.web.frames import SEAT_KEPT_S, Seats
from edgetrack.web.server import MAX_BODY_BYTES, MAX_HEADER_BYTES
from edgetrack.web.site import Site
from tests.support.web import Client, StandIn

TOKEN = "0123456789abcdef"
CHANGE = {"key": "lines", "before": None, "after": {"name": "path", "value": {"points": [[0.1, 0.5], [0.9, 0.5]]}}}
READ_TOKEN = "fedcba9876543210"
DAYS = "from=2026-03-01&to=2026-03-01"
PRIVATE = [
    *("/metrics", "/api/status", "/api/history", "/api/visits", "/api/timeline?day=2026-03-01", "/media/pass"),
    *(f"/api/{name}?{DAYS}" for name in ("counts", "counts.csv", "zones.csv", "report.html")),
    *("frame?again=1", "heat.png", "events", "drawing"),
]
MEDIA = ["/media/front/a-front-t1.jpg", "/media/front/a-front-c1.mp4"]
WRITES = [
    ("shape", "PUT", CHANGE),
    ("command", "POST", {"command": "disable"}),
    ("/api/run-again", "POST", {}),
    ("/api/inside/shop", "PUT", {"count": 1}),
    ("/api/visits/a-front-t1", "DELETE"),
    (MEDIA[1], "DELETE"),
]


def load(**web):
    return Loader(overrides=tuple((f"web.{key}", value) for key, value in web.items())).load().web


def served_with(config_path, web):
    config_path.write_text(config_path.read_text() + f"[web]\n{web}\n")
    return StandIn(config_path)


def test_a_port_alone_is_served_on_loopback(host):
    assert host.site.url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize("listen", ["0.0.0.0:8080", "[::]:8080", "192.0.2.1:8080", "porch.local:8080"])
def test_any_address_but_loopback_needs_a_token(listen):
    with pytest.raises(ConfigError, match="needs a token"):
        load(listen=listen)
    assert load(listen=listen, token=TOKEN).listen == listen


@pytest.mark.parametrize("listen", ["8080", "localhost:8080", "127.0.0.1:8080", "[::1]:8080"])
def test_loopback_needs_none(listen):
    assert load(listen=listen).listen == listen


@pytest.mark.parametrize("listen", ["", "web", ":8080", "70000", "http://localhost:8080", "::1:8080", "8080\n"])
def test_a_bad_address_is_explained(listen):
    with pytest.raises(ConfigError, match=r"web\.listen: must be PORT or HOST:PORT"):
        load(listen=listen)


def test_a_short_token_is_refused_and_not_repeated():
    with pytest.raises(ConfigError, match="16 to 256") as raised:
        load(token="hunter2")
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(("content", "cause"), [(None, "cannot read"), ("\n", "16 to 256")])
def test_a_missing_or_empty_token_file_does_not_open_the_page(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "token").write_text(content)
    with pytest.raises(ConfigError, match=cause):
        Guard(WebSettings(token_file=str(tmp_path / "token")), "127.0.0.1")


def test_a_port_in_use_is_one_line(host, tmp_path):
    with pytest.raises(EdgetrackError, match=r"cannot serve the web page on 127\.0\.0\.1:\d+: Address already in use$"):
        Site(host.config, tmp_path, str(host.client.port))


def test_without_the_token_nothing_of_a_camera_is_shown_or_changed(config_path):
    token_file = config_path.with_name("token")
    token_file.write_bytes(f"\ufeff{TOKEN}\r\n".encode())
    with served_with(config_path, f'token_file = "{token_file}"') as host:
        for client in (host.client, Client(host.site.url, token=TOKEN + "0"), Client(host.site.url, token="é")):
            assert {client.ask(path).status for path in [*PRIVATE, *MEDIA, "snapshot.jpg", "/api/clip"]} == {401}
            assert {client.ask(*write).status for write in WRITES} == {401}
        assert host.commands == []
        assert [host.client.ask(path).status for path in ("/", "/main.js", "/healthz")] == [200] * 3
        assert Client(host.site.url, token=TOKEN).add_line().status == 200


def test_the_read_only_token_sees_everything_and_changes_nothing(config_path):
    with served_with(config_path, f'token = "{TOKEN}"\nread_token = "{READ_TOKEN}"') as host:
        reader = Client(host.site.url, token=READ_TOKEN)
        assert {reader.ask(path).status for path in PRIVATE} == {200, 204}
        assert {reader.ask(*write).json["error"] for write in WRITES} == {"this token is read-only"}
        assert reader.ask("/api/status").json["may_write"] is False
        assert (host.commands, list(host.config.cameras["front"].lines)) == ([], ["gate"])


def test_a_read_only_token_that_would_not_limit_anybody_is_refused():
    with pytest.raises(ConfigError, match=r"read_token needs web\.token"):
        load(read_token=READ_TOKEN)
    with pytest.raises(ConfigError, match=r"same as web\.token"):
        Guard(load(token=TOKEN, read_token=TOKEN), "127.0.0.1")


def test_the_media_cookie_opens_pictures_and_clips_for_reading_and_nothing_else(config_path):
    with served_with(config_path, f'token = "{TOKEN}"') as host:
        given = Client(host.site.url, token=TOKEN).ask("/media/pass").headers["Set-Cookie"]
        cookie, *flags = given.split("; ")
        assert TOKEN not in given
        assert sorted(flags) == ["HttpOnly", "SameSite=Strict"]
        host.client.headers = {"Cookie": cookie}
        assert {host.client.ask(path).status for path in MEDIA} == {404}
        assert {host.client.ask(path).status for path in PRIVATE if path != "/media/pass"} == {401}
        assert {host.client.ask(*write).status for write in WRITES} == {401}
        assert host.client.ask(MEDIA[0], headers={"Sec-Fetch-Site": "same-site"}).status == 403
        assert host.client.ask(MEDIA[0], headers={"Cookie": cookie + "0"}).status == 401


@pytest.mark.parametrize("name", ["other.example", "localhost.other.example:80", "127.0.0.1.example", "192.0.2.1", ""])
def test_a_foreign_host_header_is_refused_everywhere(host, name):
    assert {host.client.ask(path, headers={"Host": name}).status for path in ["/", "/healthz", *PRIVATE]} == {403}


def test_a_proxys_name_is_served_once_it_is_listed(config_path):
    with served_with(config_path, 'hosts = ["Cam.example"]') as host:
        for name in ("cam.example", "localhost:9000", "[::1]:9000"):
            assert host.client.ask("/api/status", headers={"Host": name}).status == 200
        assert host.client.add_line(headers={"Origin": "https://cam.example"}).status == 200
        assert host.client.add_line(headers={"Origin": "https://cam.example:8443", "Host": "cam.example"}).status == 200


def test_on_the_network_the_board_answers_to_its_addresses_and_its_own_name_only():
    def check(name):
        Guard(WebSettings(token=TOKEN), "0.0.0.0").check_host(Request.from_values(headers={"Host": name}))

    for name in ("192.0.2.1:8080", "[2001:db8::1]:8080", socket.gethostname().partition(".")[0] + ".local:8080"):
        check(name)
    with pytest.raises(Forbidden, match=r"web\.hosts"):
        check("other.example:8080")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_a_write_from_another_site_changes_nothing(host, config_path, headers, status):
    config, text = host.config, config_path.read_text()
    assert host.client.add_line(headers=headers).status == status
    assert host.client.ask("command", "POST", {"command": "disable"}, headers).status == status
    assert (host.config, config_path.read_text(), host.commands) == (config, text, [])


def test_the_page_cannot_be_framed_or_made_to_load_from_elsewhere(host):
    policy = host.client.ask("/").headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy


def test_a_large_request_is_refused_before_it_is_read(host):
    assert host.client.ask("shape", "PUT", b"", {"Content-Length": str(MAX_BODY_BYTES + 1)}).status == 413
    with socket.create_connection(("127.0.0.1", host.client.port), timeout=120) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nX-Long: ".ljust(MAX_HEADER_BYTES, b"x"))
        assert connection.recv(100).split()[1] == b"431"


def test_one_viewer_too_many_is_told_why_and_the_rest_of_the_page_works(config_path, monkeypatch):
    monkeypatch.setattr("edgetrack.web.routes.live.FRAME_WAIT_S", 0)
    monkeypatch.setattr("edgetrack.web.frames.SEAT_KEPT_S", 1000)
    with served_with(config_path, "max_viewers = 2") as host:
        answers = [host.client.ask(f"frame?viewer={viewer}") for viewer in "abca"]
        assert [answer.status for answer in answers] == [204, 204, 429, 204]
        assert "web.max_viewers" in answers[2].json["error"]
        assert host.client.ask("/api/status").status == 200


def test_a_seat_holds_one_request_and_is_free_again_once_its_viewer_has_gone():
    now = 0.0
    seats = Seats(1, lambda: now)
    with seats.taken_by("a"), pytest.raises(TooManyRequests, match="already waiting"), seats.taken_by("a"):
        pass
    with pytest.raises(TooManyRequests, match="too many"), seats.taken_by("b"):
        pass
    now += SEAT_KEPT_S
    with seats.taken_by("b"):
        pass


@pytest.mark.parametrize("key", ["source", "tracker", "snapshots", "mqtt"])
def test_nothing_but_the_drawing_can_be_changed(host, config_path, key):
    config, text = host.config, config_path.read_text()
    assert host.client.change(key, None, (None, "0")).status == 403
    assert host.client.ask("shape", "PUT", CHANGE | {key: "0"}).status == 400
    assert (host.config, config_path.read_text()) == (config, text)


@pytest.mark.parametrize("name", ["<img src=x>", "=1+1", "-1", "a/b", "a b", 'a"]\n[mqtt', "é", "", "\ud800"])
def test_a_name_that_could_be_more_than_text_is_refused(host, name):
    answer = host.client.add_line(name)
    assert answer.status == 422
    assert list(host.config.cameras["front"].lines) == ["gate"]


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b"\xff", b"[" * 100_000, b'{"key": "lines", "before": 1, "after": 1}'], ids=len
)
def test_a_body_that_is_no_drawing_is_a_clear_error(host, body):
    assert host.client.ask("shape", "PUT", body).status == 400
    assert host.client.ask("command", "POST", body).status == 400


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/../site.py", 404),
        ("/%2e%2e/site.py", 404),
        ("/api/cameras/back/drawing", 404),
        ("source", 404),
        ("snapshot.jpg?event=1", 404),
        ("command", 405),
        ("/api/counts?from=1971-01-01&to=2999-01-01&every=15m", 400),
        ("/api/counts?from=2026-03-02&to=2026-03-01", 400),
        ("/api/counts.csv?from=yesterday", 400),
        ("/api/visits?before=x", 400),
        ("/api/visits?color=mauve", 400),
        ("frame?after=x", 400),
    ],
)
def test_what_is_not_there_is_not_served(host, path, status):
    assert host.client.ask(path).status == status


def test_a_closed_site_takes_no_more_requests(host):
    host.site.close()
    assert host.client.ask("/api/status").status == 503
