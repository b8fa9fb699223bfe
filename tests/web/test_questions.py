"""The routes of Counts and `/api/v1/`, of a recount, and of a check of the counts."""

import csv
import io
import random
import socket
import threading
import time
import zipfile
from contextlib import ExitStack, closing

import cv2
import numpy as np
import pytest

from edgetrack.cli.main import main
from edgetrack.core.events import Watched
from edgetrack.storage.history.checks import Sample, accuracy
from edgetrack.web import figures
from edgetrack.web.routes import counts as routes
from tests.support.history import Diary
from tests.support.junction import DAY, EIGHT, LINES, MIDDLE, TRAFFIC, ZONES, film_gate
from tests.support.waiting import wait_for
from tests.support.web import Client, StandIn

DAYS = f"from={DAY}&to={DAY}"


def counts(host, query=""):
    return host.client.ask(f"/api/counts?{DAYS}&{query}").json


def totals(host, line):
    return [(row["in"], row["out"], round(row["watched_s"])) for row in counts(host, f"line={line}")["lines"]]


def in_parts(host, path, **body):
    answers = [{"next": None}]
    while len(answers) == 1 or answers[-1]["next"]:
        answers.append(host.client.ask(path, "POST", body | {"next": answers[-1]["next"]}).json)
    return answers[1:]


@pytest.mark.parametrize("table", ["counts", "zones", "movements", "crossings", "tracks"])
def test_the_api_gives_the_reports_rows(junction, capsys, table):
    options = {"every": "15m", "from": f"{DAY}T10:10", "timezone": "Asia/Amman", "speed-limit": "25", "label": "car"}
    flags = [f"--{name}={value}" for name, value in options.items()] + [f"--{table}"] * (table != "counts")
    assert main(["report", "--state-dir", str(junction.state_dir), *flags]) == 0
    rows = junction.client.ask(f"/api/v1/{table}?{'&'.join(map('='.join, options.items()))}").json
    as_text = [{key: "" if value is None else str(value) for key, value in row.items()} for row in rows]
    assert as_text == list(csv.DictReader(io.StringIO(capsys.readouterr().out))) != []


def test_the_api_recounts_against_the_config_in_force_and_opens_to_the_read_only_token(junction, config_path):
    tokens = f'web = {{token = "{"w" * 16}", read_token = "{"r" * 16}"}}\n'
    config_path.write_text(f'{tokens}[cameras.front]\nsource = "synthetic"\nlines.new.points = {MIDDLE["points"]}')
    with StandIn(config_path) as host:
        reader = Client(host.site.url, token="r" * 16)
        assert sum(row["count"] for row in reader.ask("/api/v1/counts?recount&line=new").json) == 25
        assert reader.ask("/api/ask/recount/front/line", "POST", {"shape": MIDDLE}).status == 200
        assert reader.ask("/api/recount/front/line/new", "POST", {"shape": MIDDLE}).status == 403
        assert host.client.ask("/api/v1/counts").status == 401


@pytest.mark.parametrize(
    "query", ["every=2h", "from=soon", "label=bus", "camera=back", "speed_limit=-1", "state-dir=/", "recount=maybe"]
)
def test_a_wrong_option_is_refused_by_its_name(junction, query):
    answer = junction.client.ask(f"/api/v1/counts?{query}")
    assert answer.status == 400 and query.partition("=")[0].replace("_", "-") in answer.json["error"]


def test_downloads_hold_what_is_on_screen(junction):
    query = f"{DAYS}&line=west&label=car"
    [line] = counts(junction, "line=west&label=car")["lines"]
    rows = list(csv.DictReader(junction.client.ask(f"/api/counts.csv?{query}").body.decode().splitlines()))
    assert sum(int(row["count"] or 0) for row in rows) == line["in"] + line["out"] < 27
    report = junction.client.ask(f"/api/report.html?{query}").body.decode()
    assert f"<dd>{line['in']}</dd>" in report and "Line “east”" not in report
    assert f"over 32 km/h ({line['over']} of {line['measured']})" in report
    with zipfile.ZipFile(io.BytesIO(junction.client.ask(f"/api/report.xlsx?{query}").body)) as book:
        assert book.read("xl/worksheets/sheet5.xml").count(b"<row ") == 1 + line["in"] + line["out"]


def test_a_line_has_its_own_watched_time_whatever_other_cameras_did(junction):
    with Diary(junction.state_dir, camera="back", lines=("door",)) as diary:
        diary.watch(EIGHT + 5 * 3600, 3 * 3600)
        diary.watch(EIGHT - 7 * 86_400, 600)
    assert (counts(junction, "line=west")["watched_s"], counts(junction, "line=door")["watched_s"]) == (3600, 10_800)
    earlier = counts(junction, "line=west&before=1")
    assert earlier["watched_s"] == 0 and not any(period["watched"] for period in earlier["periods"])
    assert counts(junction, "line=door&before=1")["watched_s"] == 600
    assert counts(junction, "line=west")["unwatched"] == [[EIGHT - 8 * 3600, EIGHT], [EIGHT + 3600, EIGHT + 16 * 3600]]


def test_time_that_is_not_stored_yet_is_watched_and_the_future_is_no_gap(host, config_path):
    with Diary(config_path.with_name("state"), lines=("gate",)) as diary:
        diary.watch(start := time.time() - 20, 10)
    host.happen(Watched(1, 1.0, 0.5))
    first, last = (time.strftime("%Y-%m-%d", time.localtime(start + s)) for s in (-90_000, 180_000))
    answer = host.client.ask(f"/api/counts?from={first}&to={last}&every=1d").json
    assert answer["watched_s"] == pytest.approx(10.5, abs=0.01) and answer["periods"][-1]["watched"] is None
    report = host.client.ask(f"/api/report.html?from={first}&to={last}").body.decode()
    assert report.partition("The longest gaps")[2].partition("</table>")[0].count("<tr>") == 2  # before it began


def test_a_heat_map_is_of_the_range_and_the_label(junction):
    def covered(query):
        png = junction.client.ask(f"/api/heat.png?camera=front&{query}").body
        return np.count_nonzero(cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_UNCHANGED)[..., 3])

    assert covered(DAYS) > covered(f"{DAYS}&label=heavy") > covered("from=2026-03-03&to=2026-04-01") == 0


def test_a_long_range_is_answered_in_parts_that_add_up(junction, monkeypatch):
    query = "/api/counts?from=2026-02-01&to=2026-03-31&every=1w"
    whole, answers = junction.client.ask(query).json, [{"done": 0}]
    monkeypatch.setattr(routes, "_ANSWER_S", 0)
    while answers[-1]["done"] < 1:
        answers.append(junction.client.ask(f"{query}&job=1").json)
    assert len(answers) == 11 and answers[-1] == whole and whole["lines"][-1]["in"] == 18


def test_slow_questions_starve_nothing_and_stop_when_they_are_abandoned(junction, monkeypatch):
    began, stopped = threading.Event(), threading.Event()

    def endless(self, camera, week):
        began.set()
        try:
            camera.db.execute(
                "WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i FROM n LIMIT 2e9) SELECT max(i) FROM n"
            )
        finally:
            stopped.set()

    with monkeypatch.context() as slow, ExitStack() as callers:
        slow.setattr(figures.Figures, "_add", endless)
        for _ in range(20):
            caller = callers.enter_context(closing(socket.create_connection(("127.0.0.1", junction.client.port))))
            caller.sendall(f"GET /api/counts?{DAYS} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert began.wait(30) and junction.client.ask("/healthz").status == 200
        assert junction.client.ask(f"/api/counts?{DAYS}").status == 503 and not stopped.is_set()
    assert stopped.wait(10)
    wait_for(lambda: junction.client.ask(f"/api/counts?{DAYS}").status == 200)


def test_a_moved_line_is_previewed_applied_to_the_past_and_undone(junction, config_path, monkeypatch):
    monkeypatch.setattr("edgetrack.storage.history.recount._TRACKS_PER_PART", 7)
    live, csv_before = totals(junction, "west"), junction.client.ask(f"/api/crossings.csv?{DAYS}").body
    previewed = in_parts(junction, "/api/ask/recount/front/line", shape=MIDDLE)
    assert len(previewed) > 3 and sum(part["counts"].get("in", 0) for part in previewed) == 15
    assert totals(junction, "west") == live == [(18, 9, 3600)]
    assert junction.client.ask("/api/recount/front/line/west", "POST", {"shape": MIDDLE}).status == 409

    junction.config = junction.loader.load(
        config_path.read_text().replace(str(LINES["west"]["points"]), str(MIDDLE["points"]))
    )
    for _ in range(2):
        in_parts(junction, "/api/recount/front/line/west", shape=LINES["west"] | MIDDLE)
        assert totals(junction, "west") == [(15, 10, 3600)]
    assert [(each["name"], round(each["seconds"])) for each in counts(junction)["recounts"]] == [("west", 3600)]
    assert "Recounted: " in junction.client.ask(f"/api/report.html?{DAYS}").body.decode()
    turns = {row["name"]: row["total"] for row in junction.client.ask(f"/api/movements?{DAYS}").json["movements"]}
    assert (turns["west → east"], turns["south only"]) == (TRAFFIC["west east"], TRAFFIC["west south"])

    assert junction.client.ask("/api/recount/front/line/west", "DELETE").status == 204
    assert junction.client.ask(f"/api/crossings.csv?{DAYS}").body == csv_before and not counts(junction)["recounts"]


def test_a_new_zone_gets_a_past_and_loses_it_again(junction, config_path):
    junction.config = junction.loader.load(config_path.read_text().replace("zones.box", "zones.new"))
    in_parts(junction, "/api/recount/front/zone/new", shape=ZONES["box"], days=1 / 48)
    old, new = counts(junction)["zones"]
    assert (old["visits"], new["zone"], new["visits"]) == (31, "new", 15)
    junction.client.ask("/api/recount/front/zone/new", "DELETE")
    assert counts(junction)["zones"] == [old]


@pytest.mark.parametrize(
    "body",
    [{}, {"shape": {"points": [[0, 0], [0, 0]]}}, {"shape": MIDDLE, "days": "all"}, {"shape": MIDDLE, "next": [1]}],
)
def test_a_wrong_recount_is_refused(junction, body):
    assert junction.client.ask("/api/ask/recount/front/line", "POST", body).status == 400


def test_a_check_samples_minutes_with_traffic_and_leaves_the_counts_and_no_picture(host, config_path):
    state_dir, path = config_path.with_name("state"), "/api/checks/front/gate"
    with Diary(state_dir, lines=("gate",)) as diary:
        film_gate(host, diary, minutes=1)
    assert not list(state_dir.rglob("*.jpg"))
    assert host.client.ask(path, "POST", {"minutes": 3, "hours": 0.2}).status == 204
    assert host.client.ask(path, "POST", {}).status == 409
    with StandIn(config_path) as restarted, Diary(state_dir, lines=("gate",)) as diary:
        restarted.site.stored.store = diary.store
        restarted.site.stored.on_frame("other", None, None)
        wait_for(lambda: restarted.site.stored.watchers[0]._open, what="the check to be taken up")
        film_gate(restarted, diary, minutes=14, first=2)
        wait_for(lambda: host.client.ask("/api/checks").json["checks"][0]["left_s"] <= 0)
        restarted.client.ask(f"{path}/stop", "POST", {})
    samples, before = host.client.ask(f"{path}/samples").json, totals(host, "gate")
    assert len(samples) == len(list(state_dir.rglob("*.jpg"))) == 3
    assert all(sample["at"] % 120 == 0 and len(sample["crossings"]) == 3 for sample in samples)
    for sample, marks in zip(samples, ({"wrong": [0], "misnamed": [0, 2]}, {"missed": [[50, 0.5]]}, {}), strict=True):
        assert host.client.ask(f"{path}/samples/{sample['picture']}").body[:2] == b"\xff\xd8"
        assert host.client.ask(f"{path}/samples/{sample['picture']}", "PUT", {"missed": [[99, 9]]}).status == 400
        assert host.client.ask(f"{path}/samples/{sample['picture']}", "PUT", marks).status == 204
    host.client.ask(f"{path}/finish", "POST", {})

    said = counts(host)["lines"][0]["accuracy"]
    assert said.startswith("80% right (95% interval: 37% to 97%), by a check of 3 sampled minutes")
    assert said.endswith("9 counted, 1 of them wrongly, 1 missed, and 1 named wrongly.")
    assert said in host.client.ask(f"/api/report.html?{DAYS}").body.decode()
    assert totals(host, "gate") == before and not list(state_dir.rglob("*.jpg"))
    host.config = host.loader.load(config_path.read_text().replace("0.9]]", "0.8]]"))
    assert counts(host)["lines"][0]["accuracy"] is None


def test_the_interval_holds_the_truth_also_when_mistakes_come_in_bunches():
    chance = random.Random(1)

    def minute():
        missed = sum(chance.random() < rate for rate in [chance.choice((0.02, 0.02, 0.41))] * 20)
        return Sample(0, 60, "", 20 - missed, missed=[[0, 0]] * missed)

    found = [accuracy([minute() for _ in range(10)]) for _ in range(400)]
    assert sum(each.low <= 0.85 <= each.high for each in found) >= 0.92 * len(found)
