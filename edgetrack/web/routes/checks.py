"""The routes of Check my counts: start a sample, mark each of its minutes, and finish."""

from __future__ import annotations

import sqlite3
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, Conflict, NotFound
from werkzeug.routing import Rule

from edgetrack.core.plain import Json
from edgetrack.storage.history import checks
from edgetrack.storage.history.checks import Check, Sample
from edgetrack.storage.history.selection import OpenCamera, StoredCrossing, StoredSlice, open_cameras
from edgetrack.web.messages import json_body, json_response, no_content
from edgetrack.web.routes.sampler import Sampler
from edgetrack.web.routes.stored import Stored

_Fraction = Annotated[float, Field(ge=0, le=1)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Start(_Body):
    minutes: int = Field(10, ge=1, le=60)
    hours: float = Field(24, gt=0, le=10_000)


class _Marks(_Body):
    wrong: list[int] = Field([], max_length=1000)  # places in the sample's crossings
    misnamed: list[int] = Field([], max_length=1000)
    missed: list[tuple[Annotated[float, Field(ge=0, le=61)], _Fraction]] = Field([], max_length=1000)


_B = TypeVar("_B", bound=_Body)


class CheckRoutes:
    def __init__(self, stored: Stored) -> None:
        self._stored, self._sampler = stored, Sampler(stored)
        stored.watchers.append(self._sampler)

    def rules(self) -> list[Rule]:
        one = "/api/checks/<camera>/<line>"
        return [
            Rule("/api/checks", endpoint=self._list, methods=["GET"]),
            Rule(one, endpoint=self._start, methods=["POST"]),
            Rule(one, endpoint=self._cancel, methods=["DELETE"]),
            Rule(f"{one}/stop", endpoint=self._stop, methods=["POST"]),
            Rule(f"{one}/finish", endpoint=self._finish, methods=["POST"]),
            Rule(f"{one}/samples", endpoint=self._samples, methods=["GET"]),
            Rule(f"{one}/samples/<name>", endpoint=self._picture, methods=["GET"]),
            Rule(f"{one}/samples/<name>", endpoint=self._mark, methods=["PUT"]),
        ]

    def _list(self, request: Request) -> Response:
        """The unfinished checks, and the lines that one can be started for."""
        with open_cameras(self._stored.selection(request)) as cameras:
            found = [
                {"camera": camera.name, "line": line, "left_s": check.left_s, "kept": len(self._with_pictures(check))}
                for camera in cameras
                for line, check in checks.unfinished(camera).items()
            ]
        drawn = self._stored.config().cameras.items()
        return json_response({"checks": found, "lines": {name: list(camera.lines) for name, camera in drawn}})

    def _start(self, request: Request, camera: str, line: str) -> Response:
        wanted, settings = _parsed(request, _Start), self._stored.config().cameras.get(camera)
        if settings is None or line not in settings.lines:
            raise NotFound("no running camera has this line")
        check = Check([list(point) for point in settings.lines[line].points], wanted.minutes, wanted.hours * 3600)

        def add(db: sqlite3.Connection) -> bool:
            own = OpenCamera.of(db, camera)
            if is_free := bool(own.number) and line not in checks.unfinished(own):
                checks.save(own, line, check, store.ages.now())
            return is_free

        with self._stored.writer() as store:
            if not store.change(add):
                raise Conflict("this line is being checked already, or its camera has not watched yet")
        self._sampler.collect(camera, line)
        return no_content()

    def _stop(self, _: Request, camera: str, line: str) -> Response:
        self._sampler.stop(camera, line)
        return no_content()

    def _cancel(self, _: Request, camera: str, line: str) -> Response:
        return self._end(camera, line, keeps_marks=False)

    def _finish(self, _: Request, camera: str, line: str) -> Response:
        return self._end(camera, line, keeps_marks=True)

    def _end(self, camera: str, line: str, keeps_marks: bool) -> Response:
        def end(check: Check, _: OpenCamera) -> None:
            check.done = True
            check.samples = [sample for sample in check.samples if keeps_marks and sample.counted is not None]

        self._sampler.stop(camera, line)
        self._sampler.change(camera, line, end)
        return no_content()

    def _samples(self, request: Request, camera: str, line: str) -> Response:
        def describe(own: OpenCamera, sample: Sample) -> Json:
            marks = [
                {"s": each.passed_at - sample.at, "along": each.mark[0] if each.mark else 0.5}
                | {"direction": each.direction, "label": each.label}
                for each in _crossings(own, line, sample)
            ]
            return vars(sample) | {"picture": Path(sample.picture).name, "crossings": marks}

        with open_cameras(self._stored.selection(request)._replace(camera=camera)) as cameras:
            found = ((own, check) for own in cameras if (check := checks.unfinished(own).get(line)))
            return json_response([describe(own, each) for own, check in found for each in self._with_pictures(check)])

    def _picture(self, request: Request, camera: str, line: str, name: str) -> Response:
        with open_cameras(self._stored.selection(request)._replace(camera=camera)) as cameras:
            for check in filter(None, (checks.unfinished(own).get(line) for own in cameras)):
                if sample := self._named(check, name):
                    return Response((self._stored.folder / sample.picture).read_bytes(), mimetype="image/jpeg")
        raise NotFound("there is no such picture")

    def _mark(self, request: Request, camera: str, line: str, name: str) -> Response:
        marks = _parsed(request, _Marks)

        def mark(check: Check, own: OpenCamera) -> bool:
            if sample := self._named(check, name):
                places = set(range(len(_crossings(own, line, sample))))
                sample.counted, sample.missed = len(places), [list(place) for place in marks.missed]
                sample.wrong = sorted(places & {*marks.wrong})
                sample.misnamed = sorted(places & {*marks.misnamed} - {*marks.wrong})
            return sample is not None

        if not self._sampler.change(camera, line, mark):
            raise NotFound("that minute is not in the sample, or the check is over")
        return no_content()

    def _with_pictures(self, check: Check) -> list[Sample]:
        """In order of time. Pictures age out like any other."""
        kept = (sample for sample in check.samples if (self._stored.folder / sample.picture).is_file())
        return sorted(kept, key=lambda sample: sample.at)

    def _named(self, check: Check, name: str) -> Sample | None:
        return next((sample for sample in self._with_pictures(check) if Path(sample.picture).name == name), None)


def _crossings(camera: OpenCamera, line: str, sample: Sample) -> list[StoredCrossing]:
    return camera.crossings_on(StoredSlice(sample.at, sample.duration_s, line, Path(sample.picture)))


def _parsed(request: Request, form: type[_B]) -> _B:
    try:
        return form.model_validate(json_body(request))
    except ValidationError as error:
        first = error.errors()[0]
        raise BadRequest(f"{str(first['loc'][0])[:40]}: {first['msg']}") from None
