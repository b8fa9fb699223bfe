"""Movements as arrows between the lines, to lie over the camera's view. The page and the report show the same SVG."""

from __future__ import annotations

import base64
import cmath
from collections.abc import Iterator, Mapping

from edgetrack.config.rules import LineSettings
from edgetrack.outputs.report.markup import Html, tag

_WIDTH = 640
_COLORS = ("#1f6fb2", "#c2570c", "#15803d", "#9333ea", "#be123c", "#0e7490", "#854d0e", "#475569")
_MAX_ARROWS = 24
_SHORTEST = 120  # arrow, between lines that lie close together
_APART = 20  # an arrow keeps this far to its right, so that it clears the one the other way

Turn = tuple[str, str | None]


def diagram(
    lines: Mapping[str, LineSettings], turns: Mapping[Turn, int], aspect: float, jpeg: bytes | None = None
) -> Html:
    """Places are complex numbers. An arrow has the colour of its first line."""
    height = round(_WIDTH / aspect)
    ends = {name: [complex(x * _WIDTH, y * height) for x, y in line.points] for name, line in lines.items()}
    middles = {name: sum(points) / 2 for name, points in ends.items()}
    hub = sum(middles.values()) / max(len(middles), 1)
    colors = {name: _COLORS[index % len(_COLORS)] for index, name in enumerate(sorted(lines))}
    drawn: list[Html] = []
    words: list[tuple[complex, str, str]] = []  # each with its place and its colour
    if jpeg:
        picture = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
        drawn.append(tag("image", href=picture, width=_WIDTH, height=height, preserveAspectRatio="none", opacity=0.75))
    for name, (a, b) in ends.items():
        drawn += _stroke(f"M{_xy(a)}L{_xy(b)}", colors[name], 3.0)
        outward, by_end = middles[name] - hub, max(a + (b - a) / 8, b + (a - b) / 8, key=lambda at: _room(at, words))
        words.append(
            (middles[name] + 24 * _unit(outward) if abs(outward) > _SHORTEST / 2 else by_end, name, colors[name])
        )
    arrows = sorted(((n, a, b) for (a, b), n in turns.items() if a in lines and b and b in lines), reverse=True)
    for count, first, last in arrows[:_MAX_ARROWS]:
        start, end = middles[first], middles[last]
        if first == last:
            along = _unit(ends[first][1] - ends[first][0])
            inward = along * 1j * (1 if ((hub - start) / along).imag >= 0 else -1)
            start += 0.3 * (ends[first][1] - ends[first][0])
            start, bend, end = start - 20 * along, start + 140 * inward, start + 20 * along
        else:
            aside, longer = _APART * 1j * _unit(end - start), max(_SHORTEST - abs(end - start), 0) * _unit(end - start)
            start, end = start - longer / 2, end + longer / 2
            start, bend, end = start + aside, (start + end + 2 * hub) / 4 + aside, end + aside
        width, heading = 2 + 9 * (count / arrows[0][0]) ** 0.5, _unit(end - bend)
        base = end - heading * (8 + width)
        drawn += _stroke(f"M{_xy(start)}Q{_xy(bend)} {_xy(base)}", colors[first], width)
        head = (end, base + heading * 1j * (4 + width * 0.7), base - heading * 1j * (4 + width * 0.7))
        drawn.append(tag("polygon", points=" ".join(map(_xy, head)), fill=colors[first], stroke="#fff"))
        places = [(1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * base for t in (0.3, 0.45, 0.2, 0.6, 0.75)]
        clearest = max(places, key=lambda place: _room(place, words))
        words.append((clearest, f"{count:,}", colors[first]))
    drawn += (part for place, text, color in words for part in _badge(place, text, color, height))
    frame = {"xmlns": "http://www.w3.org/2000/svg", "viewBox": f"0 0 {_WIDTH} {height}", "font_family": "sans-serif"}
    return tag("svg", *drawn, **frame, role="img", aria_label="The lines, and the movements between them")


def _room(place: complex, words: list[tuple[complex, str, str]]) -> float:
    return min([60, *(abs(place - other) for other, _, _ in words)])


def _stroke(path: str, color: str, width: float) -> Iterator[Html]:
    """With a white edge, which sets it off from any picture."""
    for paint, more in (("#fff", 2.5), (color, 0.0)):
        yield tag("path", d=path, fill="none", stroke=paint, stroke_width=width + more)


def _badge(place: complex, text: str, color: str, height: int) -> Iterator[Html]:
    half = 7 + 5.4 * len(text)
    x, y = min(max(place.real, half), _WIDTH - half), min(max(place.imag, 13.0), height - 13.0)
    yield tag("rect", x=x - half, y=y - 12, width=2 * half, height=24, rx=6, fill="#fff", stroke=color)
    yield tag("text", text, x=x, y=y + 6, fill=color, font_size=17, font_weight=600, text_anchor="middle")


def _unit(vector: complex) -> complex:
    return cmath.rect(1, cmath.phase(vector))


def _xy(place: complex) -> str:
    return f"{place.real:.1f},{place.imag:.1f}"
