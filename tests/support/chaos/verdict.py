"""Compares the events that were made with those that arrived."""

from __future__ import annotations

from collections import Counter
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

Event = dict[str, Any]

_STARTS, _ENDS = ("track_started", "zone_entered"), ("track_ended", "zone_left")


class Verdict(NamedTuple):
    arrived: int
    repeats: int
    excused: int  # missing, and made just before a SIGKILL
    oldest_excused_s: float
    lost: list[str]
    out_of_order: list[str]
    unpaired: list[str]  # tracks and stays without one start and one end, far from any SIGKILL

    @property
    def holds(self) -> bool:
        return self.arrived > 0 and not (self.lost or self.out_of_order or self.unpaired)

    def __str__(self) -> str:
        return (
            f"{self.arrived} arrived, {self.repeats} repeats, {len(self.lost)} lost {self.lost[:5]}, "
            f"{len(self.out_of_order)} out of order {self.out_of_order[:5]}, "
            f"{len(self.unpaired)} unpaired {self.unpaired[:5]}; "
            f"{self.excused} died with the process, the oldest made {self.oldest_excused_s:.2f} s before"
        )


def judge(made: list[Event], arrivals: list[Event], killed_at: dict[str, float], window_s: float) -> Verdict:
    """`made` is in order and has `made_at`. `killed_at` has the time of each run's SIGKILL, on the same clock."""
    before_kill_s = {e["id"]: killed_at[e["run"]] - e["made_at"] for e in made if e["run"] in killed_at}
    excusable = {name for name, seconds in before_kill_s.items() if seconds <= window_s}
    firsts = {event["id"]: event for event in arrivals}
    place = {event["id"]: n for n, event in enumerate(made)}
    known = [name for name in firsts if name in place]  # a kill can fall between sending an event and printing it
    missing = [name for name in place if name not in firsts]
    excused = [before_kill_s[name] for name in missing if name in excusable]
    unsure = {_subject(event) for event in made if event["id"] in excusable}
    unsure |= {_subject(event) for name, event in firsts.items() if name not in place}
    starts, ends = (Counter(_subject(e) for e in firsts.values() if e["type"] in kinds) for kinds in (_STARTS, _ENDS))
    return Verdict(
        arrived=len(firsts),
        repeats=len(arrivals) - len(firsts),
        excused=len(excused),
        oldest_excused_s=max(excused, default=0.0),
        lost=[name for name in missing if name not in excusable],
        out_of_order=[later for earlier, later in pairwise(known) if place[later] < place[earlier]],
        unpaired=[key for key in starts | ends if (starts[key], ends[key]) != (1, 1) and key not in unsure],
    )


def sum_counts(events: list[Event], step_minutes: int) -> Counter[tuple[int, str]]:
    """The crossings in `counts` events by minute and direction, with repeats dropped by `id`."""
    crossings = Counter[tuple[int, str]]()
    for event in {event["id"]: event for event in events}.values():
        minute = int(datetime.fromisoformat(event["period_start"].replace("Z", "+00:00")).timestamp() // 60)
        for row in event["counts"]:
            crossings[minute % step_minutes, row["direction"]] += row["count"]
    return crossings


def disagreements(report: Counter[tuple[int, str]], counts: Counter[tuple[int, str]]) -> list[str]:
    return [f"{key}: {report[key]} and {counts[key]}" for key in sorted(report | counts) if report[key] != counts[key]]


def _subject(event: Event) -> str:
    """The track or the stay that an event starts or ends; empty for other events."""
    return f"{event['track']['id']} {event.get('zone', '')}" if event["type"] in _STARTS + _ENDS else ""
