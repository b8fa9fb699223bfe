"""Writes each track's visit as its events come, and deletes one with all that shows it."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from typing import Any

from edgetrack.core.boxes import Box
from edgetrack.core.events import LeftOut, LineCrossed, Traced, TrackEnded, TrackEvent, ZoneEntered, ZoneLeft
from edgetrack.core.stream import Stamped
from edgetrack.rules import paths
from edgetrack.storage.database import LABELS, compact
from edgetrack.storage.history.colors import color_bits, main_colors
from edgetrack.storage.history.visits import MAX_ENTRIES, path_of
from edgetrack.storage.media.library import Library, picture_name

_CLIP_REACH_S = 3600.0  # further apart, two visits share no clip
_SAME_OBJECT_IOU = 0.5
# A visit's crossings lie in its camera's batches, from its own on.
_ITS_CROSSINGS = (
    "visit = :visit AND batch IN (SELECT b.id FROM visits v JOIN batches b ON b.id >= v.batch AND +b.camera = v.camera "
    "WHERE v.id = :visit AND b.start < v.at + v.duration + 7200)"
)


def start_visit(db: sqlite3.Connection, batch: int, camera: int, track: str, born: float) -> None:
    db.execute("INSERT OR IGNORE INTO visits VALUES (NULL,?,?,?,?,0,0,0,',',0,'{}')", (track, batch, camera, born))


def extend_visit(db: sqlite3.Connection, stamped: Stamped, at: float, shape: int, outward: bool) -> int | None:
    """Returns the visit's id. One that was deleted, or has made room for counts, stays gone."""
    query = "SELECT id, at, duration, label, shapes, story FROM visits WHERE track = ?"
    if (row := db.execute(query, (stamped.track_id,)).fetchone()) is None:
        return None
    event = stamped.event
    assert isinstance(event, TrackEvent | LeftOut)
    visit, born, duration_s, earlier_label, passed, stored = row
    story, track, age_s = json.loads(stored), event.track, round(max(0.0, at - born), 2)
    _tell(story, event, age_s, shape, outward)
    if stamped.clip and stamped.clip not in story.setdefault("clips", []):
        story["clips"].append(stamped.clip)
    story["colors"] = [[*map(int, color.rgb), round(color.share, 2)] for color in track.colors]
    story["score"], story["size_m"] = round(track.label_score, 2), track.size_m and round(track.size_m, 2)
    if track.class_name:
        story["class"] = track.class_name
    if shape and f",{shape}," not in passed:
        passed += f"{shape},"
    duration_s = round(event.duration_s, 2) if isinstance(event, TrackEnded) else max(duration_s, age_s)
    label, colors = LABELS.index(track.label) or earlier_label, color_bits(main_colors(track.colors))
    db.execute(
        "UPDATE visits SET duration = ?, label = ?, colors = ?, shapes = ?, left_out = ?, story = ? WHERE id = ?",
        (duration_s, label, colors, passed, "left_out" in story, compact(story), visit),
    )
    if label != earlier_label and "crossings" in story:
        db.execute(f"UPDATE crossings SET label = :label WHERE {_ITS_CROSSINGS}", {"label": label, "visit": visit})
    return int(visit)


def _tell(story: dict[str, Any], event: TrackEvent | LeftOut, age_s: float, shape: int, outward: bool) -> None:
    def append(key: str, entry: object) -> None:
        if len(entries := story.setdefault(key, [])) < MAX_ENTRIES:
            entries.append(entry)

    open_stays = [stay for stay in story.get("stays", ()) if stay[1:] == [shape, None]]
    if isinstance(event, LineCrossed):
        append("crossings", [age_s, shape, int(outward), event.speed_kmh and round(event.speed_kmh, 1)])
    elif isinstance(event, ZoneEntered) and not open_stays:  # a recording that goes on tells of the entry again
        append("stays", [age_s, shape, None])
    elif isinstance(event, ZoneLeft) and open_stays:
        open_stays[0][2] = round(event.duration_s, 2)
    elif isinstance(event, LeftOut):
        append("left_out", [age_s, shape, event.reason, event.measured and round(event.measured, 2)])
    elif isinstance(event, TrackEnded):
        story["ended"] = event.reason


def add_path(db: sqlite3.Connection, stamped: Stamped, at: float, deletions: Deletions | None) -> None:
    """With `deletions`, a visit goes again if the user has deleted it from an earlier run on the same recording."""
    piece = stamped.event
    assert isinstance(piece, Traced)
    query = "SELECT id, at, camera, story FROM visits WHERE track = ?"
    for visit, born, camera, stored in db.execute(query, (stamped.track_id,)).fetchall():
        since = at - piece.earlier_s
        db.execute("INSERT INTO paths VALUES (?,?,?)", (visit, round(since - born, 3), piece.points))
        # A long stay goes on in further clips, which no event names.
        if stamped.clip and stamped.clip not in (story := json.loads(stored)).setdefault("clips", []):
            story["clips"].append(stamped.clip)
            db.execute("UPDATE visits SET story = ? WHERE id = ?", (compact(story), visit))
        if deletions is not None and _was_deleted(db, camera, since, at, piece):
            deletions.delete(db, stamped.track_id or "", remember=False)


def _was_deleted(db: sqlite3.Connection, camera: int, since: float, until: float, piece: Traced) -> bool:
    for at, text in db.execute(
        "SELECT DISTINCT origin + seconds, box FROM deletions d CROSS JOIN batches b USING (content) "
        "WHERE d.camera = :camera AND +b.camera = :camera AND origin + seconds BETWEEN :since AND :until",
        {"camera": camera, "since": since, "until": until},
    ):
        own, box = paths.unpack([(since, piece.points)]).box_at(at), Box(*json.loads(text))
        reach = abs(box.left - own.center[0]) / (own.width + 0.01), abs(box.top - own.center[1]) / (own.height + 0.01)
        if own.iou(box) >= _SAME_OBJECT_IOU if box.width else max(reach) < 0.7:  # a path may have only places
            return True
    return False


class Deletions:
    """Deletes visits. Their files go by `sweep`, once it is known which clips other visits need."""

    def __init__(self, library: Library) -> None:
        self.tracks: set[str] = set()  # some may still be open, and their clips still being recorded
        self.is_unswept = False
        self._library = library
        self._clips: dict[str, tuple[float, float]] = {}  # with the time of the visit

    def delete(self, db: sqlite3.Connection, track: str, remember: bool = True) -> bool:
        """What the visit added to the counts stays. Returns whether there was one."""
        query = "SELECT v.id, camera, name, at, duration, story FROM visits v JOIN cameras c ON camera = c.id"
        if (row := db.execute(f"{query} WHERE track = ?", (track,)).fetchone()) is None:
            return False
        visit, number, camera, at, duration_s, story = row
        self.tracks.add(track)
        if remember and (path := path_of(db, visit)):
            age_s = float(path.rows[0, 0] + path.rows[-1, 0]) / 2
            db.execute(
                "INSERT INTO deletions SELECT :camera, content, :at - origin, :box FROM visits v JOIN batches b "
                "ON batch = b.id WHERE v.id = :visit AND content NOT NULL",
                {"camera": number, "at": at + age_s, "box": compact(path.box_at(age_s)), "visit": visit},
            )
        db.execute("DELETE FROM visits WHERE id = ?", (visit,))
        self.doom(camera, track, json.loads(story).get("clips", ()), at, at + duration_s)
        return True

    def doom(self, camera: str, track: str, clips: Iterable[str], start: float, end: float) -> None:
        self._library.delete(picture_name(camera, track))
        self._clips |= dict.fromkeys(clips, (start, end))
        self.is_unswept = True

    def sweep(self, db: sqlite3.Connection) -> None:
        if self._clips:
            start, end = min(span[0] for span in self._clips.values()), max(span[1] for span in self._clips.values())
            near = "SELECT story FROM visits WHERE at < ? AND at + duration > ? AND instr(story, '\"clips\"')"
            stories = db.execute(near, (end + _CLIP_REACH_S, start - _CLIP_REACH_S))
            needed = {name for (story,) in stories for name in json.loads(story)["clips"] if name in self._clips}
            with db:
                for name in self._clips:
                    if name in needed:
                        self._library.rename_tracks(name, lambda track: None if track in self.tracks else track)
                    else:
                        self._library.delete(name)
                        db.execute("DELETE FROM media WHERE name = ?", (name,))
            self._clips = {}
        # The log holds earlier versions of the pages. A reader can hold this up, and it is then tried again.
        self.is_unswept = bool(db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0])
