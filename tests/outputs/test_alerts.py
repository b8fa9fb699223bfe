"""Which alerts are raised, what they say, and how they get to real servers."""

import json
import time
from datetime import datetime
from types import SimpleNamespace
from urllib.request import urlopen
from zoneinfo import ZoneInfo

import pytest

from edgetrack.config.alerts import AlertSettings
from edgetrack.config.loading import Loader
from edgetrack.core.clock import Moment
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.events import LineCrossed, ZoneEntered, ZoneLeft
from edgetrack.core.status import CameraStatus
from edgetrack.core.stream import Stamped
from edgetrack.outputs.alerts import courier, dispatch, sending
from edgetrack.outputs.alerts.messages import Attachment, Message
from edgetrack.outputs.alerts.urls import check_typed_url
from edgetrack.outputs.alerts.weekly import last_due
from tests.support.inboxes import mailbox, ntfy, webhook
from tests.support.publishing import track
from tests.support.waiting import free_port, wait_for

BRUSSELS = ZoneInfo("Europe/Brussels")
PERSON, CAR = track(1)._replace(label="person"), track(2)._replace(label="car")
ENTRY = ZoneEntered(1, 0.0, PERSON, "drive")
MESSAGE = Message("front: é", "A <person> came.", "http://porch.local/#visit=a&t=1", Attachment("picture.jpg", b"JPEG"))


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=BRUSSELS).timestamp()


class Rig:
    """Alerts whose messages are kept, and not sent."""

    def __init__(self, keys="", top="", source="rtsp://camera.invalid/", folder=None):
        cameras = "".join(f'cameras.{name}.source = "{source}"\n' for name in ("front", "back"))
        text = f'timezone = "Europe/Brussels"\ndevice = "porch"\n{top}\n{cameras}[alerts.a]\nurl = "json://x"\n{keys}'
        self.status, self.letters = CameraStatus(online=True), []
        store = SimpleNamespace(folder=folder, saved={}, keep=lambda *_: None, on_restore=id, touch=list)
        self.alerts = dispatch.Alerts(Loader().load(text), None, store, lambda camera: self.status, id)
        self.alerts._courier.post = lambda name, write, retry_s=None: self.letters.append(write)

    def hear(self, event=ENTRY, camera="front", when="2027-03-01 12:00"):
        before = len(self.letters)
        self.alerts.hear(Stamped("e1", camera, Moment(at(when), at(when), "boot", True), event, track_id="run-t1"))
        return len(self.letters) > before


@pytest.mark.parametrize(
    ("keys", "event", "is_sent"),
    [
        ("", ENTRY, True),
        ("", LineCrossed(1, 0.0, PERSON, "gate", "in"), False),
        ('report = "mon 07:00"', ENTRY, False),
        ('events = ["zone_left"]', ZoneLeft(1, 0.0, PERSON, "drive", 5.0), True),
        ('events = ["zone_left"]', ZoneLeft(1, 0.0, PERSON, "drive", 5.0, "crash"), False),
        ('cameras = ["back"]', ENTRY, False),
        ('shapes = ["porch"]', ENTRY, False),
        ('shapes = ["drive"]\nlabels = ["person"]\ndirection = "out"', ENTRY, True),
        ('labels = ["person"]', ZoneEntered(1, 0.0, CAR, "drive"), False),
        ('events = ["line_crossed"]\ndirection = "in"', LineCrossed(1, 0.0, CAR, "gate", "in"), True),
        ('events = ["line_crossed"]\ndirection = "in"', LineCrossed(1, 0.0, CAR, "gate", "out"), False),
    ],
)
def test_an_alert_is_for_the_events_that_it_names(keys, event, is_sent):
    assert Rig(keys).hear(event) == is_sent


@pytest.mark.parametrize(
    ("hours", "sent"),
    [("22:00-06:00", [1, 0, 0, 1]), ("6:00-22:00", [0, 1, 1, 0]), ("00:00-24:00", [1, 1, 1, 1])],
)
def test_hours_are_local_and_may_pass_midnight(hours, sent):
    rig = Rig(f'hours = "{hours}"')
    assert [rig.hear(when=f"2027-07-01 {clock}") for clock in ("05:59", "06:00", "21:59", "22:00")] == sent


def test_each_camera_keeps_its_own_interval():
    rig = Rig()
    heard = [("front", "00:00"), ("front", "00:59"), ("back", "00:59"), ("front", "01:00")]
    assert [rig.hear(camera=camera, when=f"2027-03-01 12:{clock}") for camera, clock in heard] == [1, 0, 1, 1]


def test_a_disarmed_camera_and_a_recording_raise_none():
    rig = Rig()
    rig.status = CameraStatus(armed=False)
    assert not rig.hear()
    assert not Rig(source="last-week.mp4").hear()


def test_what_an_alert_says():
    rig = Rig('events = ["line_crossed"]', 'units = "imperial"\nweb.url = "http://porch.local:8080/"')
    rig.hear(LineCrossed(1, 0.0, CAR, "road", "out", 48.3))
    assert rig.letters[0]() == (
        "front: a car crossed road, going out at 30 mph",
        "At 12:00:00 on Mon 01 Mar, a car crossed road, going out at 30 mph (porch).",
        f"http://porch.local:8080/#visit=run-t1&t={at('2027-03-01 12:00')}",
        None,
    )


def test_only_a_lasting_outage_is_told_of_and_then_once_and_so_is_its_end(monkeypatch):
    rig, down = Rig('cameras = ["front"]'), CameraStatus(problem="no video")
    steps = [(0, down), (59, down), (60, rig.status), (70, down), (130, down), (999, down), (1000, rig.status)]
    steps += [(1100, CameraStatus(enabled=False, problem="no video")), (1200, CameraStatus(enabled=False))]
    counts = []
    for now, rig.status in steps:
        monkeypatch.setattr(dispatch, "time", SimpleNamespace(time=time.time, monotonic=lambda now=now: now))
        rig.alerts.tend()
        counts.append(len(rig.letters))
    assert counts == [0, 0, 0, 0, 1, 1, 2, 2, 2]
    assert [write().title for write in rig.letters] == ["front: the camera is offline", "front: the camera is back"]


def test_a_report_is_due_once_a_week_by_the_local_clock(monkeypatch, tmp_path):
    assert last_due("Mon 7:00", at("2027-03-29 06:59"), BRUSSELS).timestamp() == at("2027-03-22 07:00")
    rig, counts = Rig('report = "mon 07:00"', folder=tmp_path), []
    for now in ("03-24 12:00", "03-29 06:59", "03-29 07:00", "03-29 07:01", "04-07 09:00"):
        monkeypatch.setattr(dispatch, "time", SimpleNamespace(time=lambda now=now: at(f"2027-{now}"), monotonic=int))
        rig.alerts.tend()
        counts.append(len(rig.letters))
    assert counts == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "either url or url_file"),
        ('url = "s3cret"', "starts with its service"),
        ('url = "json://s3cret"\nhours = "22-6"', "hours and minutes"),
        ('url = "json://s3cret"\nreport = "weekly"', "mon 07:00"),
        ('url = "json://s3cret"\ncameras = ["side"]', "no such camera"),
    ],
)
def test_a_wrong_alert_is_refused_without_its_url(keys, cause):
    with pytest.raises(ConfigError, match=cause) as refusal:
        Loader().load(f"[alerts.a]\n{keys}")
    assert "s3cret" not in str(refusal.value)


def test_a_typed_url_can_name_no_file_or_program():
    for url in ("ntfys://ntfy.sh/topic?priority=high", "tgram://1:abc/2", "jsons://host/a?+Key=1&-code=2&method=PUT"):
        check_typed_url(url)
    for url in ("syslog://", "dbus://", "tgram://1:a/2?template=notes.txt", "mailto://a?to=b;%70gppub=notes.txt", "x"):
        with pytest.raises(ConfigError):
            check_typed_url(url)


@pytest.mark.slow
def test_mail_has_the_words_the_link_and_the_picture():
    with mailbox() as inbox:
        sending.send(inbox.url, MESSAGE)
    [mail] = inbox.mails
    assert mail["Subject"] == MESSAGE.title
    assert "porch.local/#visit=a" in mail.get_body().get_content()
    assert [(part.get_content_type(), part.get_content()) for part in mail.iter_attachments()] == [
        ("image/jpeg", b"JPEG")
    ]


@pytest.mark.slow
def test_ntfy_gets_the_picture_and_opens_the_link_at_a_tap(tmp_path):
    with ntfy(tmp_path) as host:
        sending.send(f"ntfy://{host}/topic", MESSAGE)
        with urlopen(f"http://{host}/topic/json?poll=1") as answer:
            taken = json.load(answer)
        with urlopen(taken["attachment"]["url"]) as answer:
            assert answer.read() == b"JPEG"
    assert (taken["title"], taken["click"]) == (MESSAGE.title, MESSAGE.link)
    assert taken["message"].splitlines() == [MESSAGE.text, MESSAGE.link]


@pytest.mark.slow
def test_a_failure_says_why_and_nothing_of_the_url():
    with webhook() as inbox:
        inbox.status = 403
        for url, cause in (
            (f"ntfy://{inbox.host}/s3cret", "HTTP error 403; check its login"),
            (f"json://127.0.0.1:{free_port()}/s3cret", "cannot be reached"),
            ("nothing://s3cret", "cannot read its URL"),
        ):
            with pytest.raises(EdgetrackError, match=cause) as failure:
                sending.send(url, MESSAGE)
            assert "s3cret" not in str(failure.value)


def test_a_failing_service_is_tried_for_a_bounded_time_and_holds_up_no_other(monkeypatch):
    sent, problems, down = [], [], {"json://a"}

    def send(url, message):
        if url in down:
            raise EdgetrackError("down")
        sent.append(message)

    monkeypatch.setattr(courier, "send", send)
    monkeypatch.setattr(courier, "_FIRST_PAUSE_S", 0.01)
    post = courier.Courier(problems.append)
    post.configure({name: AlertSettings(url=f"json://{name}") for name in "ab"})
    post.post("a", lambda: "too old", retry_s=0.3)
    post.post("a", lambda: "kept")
    post.post("b", lambda: "other")
    wait_for(lambda: "alert a: down; a message was given up" in problems)
    assert sent == ["other"]
    down.clear()
    wait_for(lambda: post.status()["a"].waiting == 0)
    post.close(60)
    assert (sent, problems[-1]) == (["other", "kept"], None)
