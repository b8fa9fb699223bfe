"""What a section reports, and how it gets into the page."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2


class Setup(NamedTuple):
    data: Path
    peer_python: Path | None
    contrib_python: Path | None
    jobs: int


class Section(NamedTuple):
    paragraphs: list[str]  # Markdown
    targets: dict[str, bool]  # each, and whether it is met


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows))


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"Measured on one of {os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
        f"with Python {platform.python_version()} and OpenCV {cv2.__version__}."
    )


def write(page: Path, name: str, section: Section) -> None:
    """Replaces what stands between `<!-- name -->` and `<!-- /name -->`."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    text = page.read_text(encoding="utf-8")
    if start not in text or end not in text:
        raise SystemExit(f"{page} has no {start} ... {end}")
    body = "\n\n".join([start, *section.paragraphs, end])
    page.write_text(text[: text.index(start)] + body + text[text.index(end) + len(end) :], encoding="utf-8")
