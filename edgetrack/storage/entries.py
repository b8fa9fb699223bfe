"""The events that wait, and the ranges of those that were lost, until `events_dropped` has told of them."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import NamedTuple

from edgetrack.core.clock import Moment
from edgetrack.core.events import LossReason
from edgetrack.storage.database import pack, unpack


class Entry(NamedTuple):
    number: int  # its place in the order of delivery, across cameras and runs; the outbox sets it
    camera: str
    type: str
    run: str
    seq: int
    payload: bytes
    moment: Moment

    @property
    def topic(self) -> str:
        return f"{self.camera}/events/{self.type}"

    def row(self) -> tuple[int, bytes]:
        return self.number, pack([*self[1:5], self.payload.decode(), self.moment])

    @classmethod
    def from_row(cls, number: int, packed: bytes) -> Entry:
        camera, kind, run, seq, payload, moment = unpack(packed)
        return cls(number, camera, kind, run, seq, payload.encode(), Moment(*moment))


class Loss(NamedTuple):
    reason: LossReason
    camera: str = ""  # empty, as is `run`, when nothing is known of what was lost
    run: str = ""
    first_seq: int = 0
    last_seq: int = 0

    @property
    def events(self) -> int:
        return self.last_seq - self.first_seq + 1 if self.run else 0


def losses_of(entries: Iterable[Entry]) -> list[Loss]:
    """What dropping these loses. For an `events_dropped`, that is also the news that it carried."""
    losses = []
    for entry in entries:
        losses.append(Loss("outbox_full", entry.camera, entry.run, entry.seq, entry.seq))
        if entry.type == "events_dropped":
            told = json.loads(entry.payload)
            span = (told["dropped_run"] or "", told["first_seq"] or 0, told["last_seq"] or 0)
            losses.append(Loss(told["reason"], entry.camera, *span))
    return losses


def merge_losses(losses: Iterable[Loss]) -> list[Loss]:
    """Joins ranges that touch, so that an outage of any length is one loss for each camera and run."""
    result: list[Loss] = []
    for loss in sorted(losses):
        if result and result[-1][:3] == loss[:3] and loss.first_seq <= result[-1].last_seq + 1:
            result[-1] = result[-1]._replace(last_seq=max(result[-1].last_seq, loss.last_seq))
        else:
            result.append(loss)
    return result
