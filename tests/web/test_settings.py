"""The routes of Settings and their guard, against the real server and a real config file."""

import stat
from pathlib import Path

import apprise
import pytest

from edgetrack.config.loading import Loader
from edgetrack.config.web import WebSettings
from edgetrack.core.errors import ConfigError
from edgetrack.sources.access import url_with_password
from edgetrack.web.access import Guard
from tests.support.onvif import onvif_camera
from tests.support.web import SETTINGS_TOKEN, Client, StandIn

TOKEN = "0123456789abcdef"
PASSWORD = ' p@ss/"wörd#%41'
CAMERA = {"address": "rtsp://127.0.0.1:1/live?key=hunter2", "username": "admin", "password": PASSWORD}
BROKER = {"address": "127.0.0.1:1", "username": "pi", "password": PASSWORD}
ALERT = {"service": "webhook", "hook": "http://127.0.0.1:1/hunter2"}
ROUTES = [
    ("", "GET", None),
    ("/cameras/front", "POST", CAMERA),
    ("/cameras/front?try=1", "POST", CAMERA),
    ("/cameras/front", "DELETE", None),
    ("/general", "PATCH", {"units": "imperial"}),
]


@pytest.fixture
def host(settings_config):
    with StandIn(settings_config) as host:
        yield host


def send(host, path, values=None, method="PATCH", token=SETTINGS_TOKEN, headers=None):
    return Client(host.site.url, token=token).ask(f"/api/settings{path}", method, values, headers)


def add(host, path, values):
    answer = send(host, path, values, "POST")
    assert answer.status == 200, answer.json
    return answer


def files_beside(config):
    return {path.name: path.read_bytes() for path in config.parent.iterdir() if path.is_file()}


def test_settings_is_off_without_its_token_file_even_on_loopback(config_path):
    with StandIn(config_path) as host:
        assert {send(host, path, body, method).status for path, method, body in ROUTES} == {403}
        assert host.client.ask("/api/status").json["has_settings"] is False


@pytest.mark.parametrize("overrides", [(), (("web.token", TOKEN),)])
def test_only_its_own_token_opens_settings_and_it_opens_nothing_else(settings_config, overrides):
    before = files_beside(settings_config)
    with StandIn(settings_config, overrides) as host:
        for token in (None, TOKEN, SETTINGS_TOKEN + "0"):
            assert {send(host, path, body, method, token).status for path, method, body in ROUTES} == {401}
        assert send(host, "/general", {"units": "imperial"}, headers={"Origin": "http://other.example"}).status == 403
        assert send(host, "", method="GET").status == 200
        assert Client(host.site.url, token=SETTINGS_TOKEN).ask("/api/status").status == (401 if overrides else 200)
    assert files_beside(settings_config) == before


def test_the_settings_token_may_not_be_one_of_the_others(tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    with pytest.raises(ConfigError, match="one of its own"):
        Guard(WebSettings(token=TOKEN, settings_token_file=str(tmp_path / "token")), "127.0.0.1")


def test_passwords_go_to_private_files_are_never_sent_back_and_go_with_what_they_are_for(host, settings_config):
    before = files_beside(settings_config)
    answers = [add(host, "/cameras/front", CAMERA), send(host, "/mqtt", BROKER), add(host, "/alerts/phone", ALERT)]
    config = Loader(settings_config).load()
    assert config == host.config
    assert url_with_password(config.cameras["front"]).password == PASSWORD
    for file in (config.cameras["front"].password_file, config.mqtt.password_file, config.alerts["phone"].url_file):
        assert stat.S_IMODE(Path(file).stat().st_mode) == 0o600
    answers += [send(host, "", method="GET"), host.client.ask("/api/status")]
    assert not any(secret in answer.body for answer in answers for secret in (b"hunter2", b"p@ss", b".secret"))
    assert "p@ss" not in settings_config.read_text()

    for path in ("/cameras/front", "/alerts/phone"):
        assert send(host, path, method="DELETE").status == 200
    assert send(host, "/mqtt", {"address": ""}).status == 200
    assert files_beside(settings_config).keys() == before.keys()
    assert settings_config.read_bytes().startswith(before["edgetrack.toml"])


@pytest.mark.parametrize("query", ["", "?try=1"])
@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("/cameras/front", {"address": "rtsp://127.0.0.1:2/live"}),
        ("/cameras/front", {"address": "127.0.0.1:2"}),
        ("/cameras/front", {"onvif": "http://127.0.0.1:2/onvif"}),
        ("/cameras/front", {"large": "rtsp://127.0.0.1:2/main"}),
        ("/cameras/front", {"username": "root"}),
        ("/cameras/front", {"tls_verify": False}),
        ("/cameras/by-hand", {"large": "rtsp://127.0.0.1:2/main"}),
        ("/mqtt", {"address": "mqtt://127.0.0.1:2"}),
    ],
)
def test_a_stored_password_never_goes_to_a_changed_address(host, settings_config, path, change, query):
    settings_config.write_text(settings_config.read_text() + '[cameras.by-hand]\nsource = "rtsp://a:b@127.0.0.1:1/"\n')
    add(host, "/cameras/front", CAMERA)
    send(host, "/mqtt", BROKER)
    before = files_beside(settings_config)
    assert "type the password again" in send(host, path + query, change).json["error"]
    assert files_beside(settings_config) == before


def test_a_password_from_a_variable_does_not_follow_an_address_from_the_page(host, settings_config):
    settings_config.write_text(settings_config.read_text() + '[mqtt]\nurl = "mqtt://127.0.0.1:1"\n')
    host.loader = Loader(settings_config, environ={"EDGETRACK_MQTT__USERNAME": "pi", "EDGETRACK_MQTT__PASSWORD": "x"})
    answer = send(host, "/mqtt?try=1", {"address": "127.0.0.1:2", "username": ""})
    assert "is set by a flag or a variable" in answer.json["error"]


def test_a_new_password_takes_the_old_ones_place_and_a_new_address_ends_the_large_stream(host, settings_config):
    add(host, "/cameras/front", CAMERA | {"large": "rtsp://127.0.0.1:1/main"})
    assert send(host, "/cameras/front", {"address": "rtsp://me:new@127.0.0.1:2/live"}).status == 200
    camera = host.config.cameras["front"]
    assert (camera.source, camera.record.source) == ("rtsp://me@127.0.0.1:2/live", None)
    assert [path.read_text() for path in settings_config.parent.glob("*.secret")] == ["new\n"]


@pytest.mark.parametrize(
    ("path", "values", "status"),
    [
        ("/cameras/back", {"address": "/etc/hostname"}, 422),
        ("/cameras/back", {"address": "file:///etc/hostname"}, 422),
        ("/cameras/back", {"address": "/dev/video0/../../etc/hostname"}, 422),
        ("/cameras/back", CAMERA | {"large": "/etc/hostname"}, 422),
        ("/cameras/back", CAMERA | {"password_file": "/etc/hostname"}, 403),
        ("/cameras/back", CAMERA | {"snapshots.folder": "/tmp"}, 403),
        ("/cameras/back", CAMERA | {"view": {"source": "x"}}, 400),
        ("/cameras/back", CAMERA | {"password": "a\nb"}, 400),
        ("/cameras/back", CAMERA | {"address": ["a"]}, 400),
        ("/cameras/back", CAMERA | {"record.days": -1}, 422),
        ("/cameras/back", CAMERA | {"job": "zoo"}, 422),
        ("/cameras/back", {}, 422),
        ("/cameras/a.b", CAMERA, 400),
        ("/cameras/front", CAMERA, 409),
        ("/alerts/phone", {"url_file": "/etc/hostname"}, 403),
        ("/alerts/phone", {"service": "apprise", "url": "syslog://"}, 422),
        ("/alerts/phone", {"service": "apprise", "url": "slack://a/b/c?template=/etc/hostname"}, 422),
        ("/alerts/phone", {"service": "telegram", "bot_token": "1:a"}, 422),
        ("/alerts/phone", ALERT | {"hours": "night"}, 422),
        ("/web/listen", {}, 404),
    ],
)
def test_no_file_or_program_can_be_named_and_bad_values_change_nothing(host, settings_config, path, values, status):
    add(host, "/cameras/front", {"address": "synthetic"})
    before, config = files_beside(settings_config), host.config
    assert send(host, path, values, "POST").status == status
    assert (files_beside(settings_config), host.config) == (before, config)


def test_a_change_that_the_daemon_refuses_or_the_file_cannot_take_leaves_all_as_it_was(
    host, settings_config, monkeypatch
):
    def refuse(_):
        raise ConfigError("not now")

    before = files_beside(settings_config)
    monkeypatch.setattr(host, "apply", refuse)
    assert send(host, "/mqtt", BROKER).json["error"] == "not now"
    settings_config.chmod(0o444)
    assert "read-only" in send(host, "/mqtt", BROKER).json["error"]
    assert files_beside(settings_config) == before


def test_only_the_changed_keys_are_written_so_an_edit_by_hand_stays(host, settings_config):
    add(host, "/cameras/front", {"address": "synthetic", "job": "home"})
    by_hand = settings_config.read_text().replace("pictures = true", "pictures = false  # not now\ndays = 3")
    settings_config.write_text(by_hand)
    assert send(host, "/cameras/front", {"record.days": 7}).json["cameras"]["front"]["record.pictures"] is False
    assert settings_config.read_text() == by_hand.replace("days = 3", "days = 7")


def test_a_shops_doors_share_one_count_and_a_removed_camera_leaves_it_and_the_alerts(host):
    for name in ("front", "back"):
        add(host, f"/cameras/{name}", {"address": "synthetic", "job": "shop"})
    add(host, "/alerts/phone", ALERT | {"cameras": ["front", "back"]})
    assert host.config.occupancy["shop"].lines == ["front.entrance", "back.entrance"]
    send(host, "/cameras/front", method="DELETE")
    assert (host.config.occupancy["shop"].lines, host.config.alerts["phone"].cameras) == (["back.entrance"], ["back"])
    assert "for this camera alone" in send(host, "/cameras/back", method="DELETE").json["error"]


def test_a_street_has_no_speed_until_its_ground_is_measured(host):
    add(host, "/cameras/window", {"address": "picamera", "job": "street"})
    assert (list(host.config.cameras["window"].lines), host.config.cameras["window"].calibration) == (["road"], None)


def test_a_host_alone_is_asked_for_its_streams_and_the_large_one_is_not_taken_beside_privacy(host):
    with onvif_camera(("admin", PASSWORD)) as address:
        login = CAMERA | {"address": address}
        assert "was refused" in send(host, "/cameras/front", login | {"password": "wrong"}, "POST").json["error"]
        add(host, "/cameras/front", login)
        camera = host.config.cameras["front"]
        assert camera.source == "rtsp://admin@127.0.0.1:8554/sub?a=1&b=2"
        assert camera.record.source == "rtsp://127.0.0.1:8554/main?a=1&b=2"
        area = (None, [[0, 0], [1, 0], [1, 1]])
        assert "record.source" in host.client.change("privacy", None, area).json["error"]
        send(host, "/cameras/front", {"large": ""})
        assert host.client.change("privacy", None, area).status == 200
        assert send(host, "/cameras/front", login).json["cameras"]["front"]["shown_large"] is None


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"service": "ntfy", "topic": "porch-1"}, {"topics": ["porch-1"], "secure": True}),
        ({"service": "ntfy", "topic": "http://box:81/porch"}, {"topics": ["porch"], "host": "box", "secure": False}),
        ({"service": "webhook", "hook": "https://box/hook?token=1&b=2"}, {"params": {"token": "1", "b": "2"}}),
        ({"service": "telegram", "bot_token": "123456789:abc_def", "chat": "-42"}, {"bot_token": "123456789:abc_def"}),
        (
            {"service": "mail", "server": "mx.example:465", "username": "a@b.example", "to": "c@d.example"},
            {
                "smtp_host": "mx.example",
                "secure_mode": "ssl",
                "user": "a@b.example",
                "password": "p&s w+%",
            },
        ),
    ],
)
def test_apprise_reads_in_each_services_url_what_was_typed(host, values, expected):
    add(host, "/alerts/phone", values | {"password": "p&s w+%"})
    service = apprise.Apprise.instantiate(Path(host.config.alerts["phone"].url_file).read_text().strip())
    assert {key: getattr(service, key) for key in expected} == expected


def test_the_page_says_what_a_camera_keeps_and_that_an_ignored_area_hides_nothing(host):
    def keeps():
        return " ".join(host.client.ask("/api/status").json["cameras"][0]["keeps"])

    add(host, "/cameras/front", {"address": "picamera", "job": "shop"})
    assert all(words in keeps() for words in ("No pictures of visits, and no clips", "One picture of the scene"))
    send(host, "/cameras/front", {"record.clips": ["zone_entered"], "record.days": 3})
    add(host, "/alerts/phone", ALERT)
    host.client.change("ignore", None, (None, [[0, 0], [1, 0], [1, 1]]))
    assert "No pictures" not in keeps()
    for words in ("3 days or until they fill 2,000 MB: a video clip", "Alerts leave the board", "hides nothing"):
        assert words in keeps()
