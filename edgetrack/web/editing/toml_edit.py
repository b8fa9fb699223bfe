"""Changes to a TOML text that keep its comments and layout."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable, Table

from edgetrack.config.loading import parse
from edgetrack.web.editing.tables import Keys, put


def edited(text: str, changes: Iterable[tuple[Keys, Any]]) -> str:
    """The text with each key set to its value; None removes the key. Raises ValueError if that cannot be done."""
    for path, value in changes:
        expected = parse(text)
        put(expected, path, value)
        right = (attempt for attempt in _attempts(text, path, value) if _holds(attempt, expected))
        if (changed := next(right, None)) is None:
            raise ValueError(f"{'.'.join(path)} cannot be changed in this layout")
        text = changed
    return text


def without_empty_tables(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: kept for key, item in value.items() if (kept := without_empty_tables(item)) != {}}


def has_header(text: str, path: Keys) -> bool:
    return re.search(rf"(?m)^\s*\[\s*{_spelt(path)}\s*\]", text) is not None


def with_table_renamed(text: str, path: Keys, name: str) -> str:
    """Rename a table in its header, so that it keeps its place and comments. tomlkit can only delete and add."""
    return re.sub(rf"(?m)^(\s*\[\s*{_spelt(path[:-1])}\s*\.\s*){_spelt(path[-1:])}(?=\s*\])", rf"\g<1>{name}", text)


def as_pairs(values: dict[str, Any]) -> str:
    """One `key = value` line for each."""
    return "".join(f"{key} = {_inline(value).as_string()}\n" for key, value in values.items())


def _spelt(path: Keys) -> str:
    return r"\s*\.\s*".join(f"""["']?{re.escape(key)}["']?""" for key in path)


def _attempts(text: str, path: Keys, value: Any) -> Iterator[str]:
    """A new table gets a header where TOML allows one. Among dotted keys it must be written inline."""
    for inline in (False, True):
        document = tomlkit.parse(text)
        _assign(document, path, value, inline)
        yield _in_old_layout(text, document.as_string())
        yield document.as_string()  # a line inside a multi-line string can look like a comment


def _holds(text: str, expected: dict[str, Any]) -> bool:
    try:
        return bool(without_empty_tables(parse(text)) == without_empty_tables(expected))
    except ValueError:
        return False


def _assign(table: Any, path: Keys, value: Any, inline: bool) -> None:
    """`inline` says that the table is written without a header, so nothing inside it can have one."""
    key, old = path[0], table.get(path[0])
    if len(path) > 1 and old is not None:
        _assign(old, path[1:], value, inline or isinstance(old, InlineTable))
    elif value is None:
        table.pop(key, None)
    elif isinstance(old, list) and isinstance(value, list) and (isinstance(old, AoT) or "#" in _text_of(old)):
        _assign_items(old, value)
    else:
        for inner in reversed(path[1:]):
            value = {inner: value}
        table[key] = _headed(value) if isinstance(value, dict) and not inline else _inline(value)


def _assign_items(array: Any, items: list[Any]) -> None:
    """Change an array item by item, so that those that stay keep their comments."""
    for index in reversed(range(len(array))):
        if len(array) > len(items) and array[index] not in items:
            del array[index]
    while len(array) > len(items):
        del array[-1]
    for index, item in enumerate(items):
        if index == len(array):
            array.append(_headed(item) if isinstance(array, AoT) else _inline(item))
        elif isinstance(array[index], Table):
            for key in {**array[index], **item}:
                if array[index].get(key) != item.get(key):
                    _assign(array[index], (key,), item.get(key), inline=True)
        elif array[index] != item:
            array[index] = _inline(item)


def _text_of(value: Any) -> str:
    return str(tomlkit.item(value).as_string())


def _headed(values: dict[str, Any]) -> Table:
    table = tomlkit.table(is_super_table=all(isinstance(value, dict) for value in values.values()))
    table.update({key: _headed(item) if isinstance(item, dict) else _inline(item) for key, item in values.items()})
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_inline(item) for item in value)
        return array
    return tomlkit.item(value)


def _in_old_layout(old: str, new: str) -> str:
    """The keys and headers of `new`, among the comments and blank lines of `old`.

    tomlkit files the comment above a table under the table before it. Left alone, it would delete that comment with
    the wrong table, and put new keys between the comment and its table.
    """
    lines = old.removesuffix("\n").split("\n") if old else []
    places = [number for number, line in enumerate(lines) if _is_code(line)]
    code = [line for line in new.split("\n") if _is_code(line)]
    matcher = SequenceMatcher(None, [lines[place] for place in places], code, autojunk=False)
    for _, start, end, first, last in reversed([opcode for opcode in matcher.get_opcodes() if opcode[0] != "equal"]):
        kept = min(end - start, last - first)
        for place in reversed(places[start + kept : end]):
            gap = _is_header(lines[place]) and place > 0 and not lines[place - 1].strip()
            del lines[place - gap : place + 1]
        for place, line in zip(places[start:], code[first : first + kept], strict=False):
            lines[place] = line
        if added := code[first + kept : last]:
            place = places[start + kept - 1] + 1 if start + kept else 0
            if _is_header(added[0]):
                place = _past_trailing_comments(lines, place)
            lines[place:place] = [part for line in added for part in ([""] if _is_header(line) else []) + [line]]
    text = "".join(line + "\n" for line in lines)
    return text if old.startswith("\n") else text.lstrip("\n")


def _past_trailing_comments(lines: list[str], place: int) -> int:
    """Comments that run on below a table are its own, unless they touch the next line of code."""
    end = place
    while end < len(lines) and lines[end].lstrip().startswith("#"):
        end += 1
    return place if end < len(lines) and lines[end].strip() else end


def _is_code(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")


def _is_header(line: str) -> bool:
    return re.match(r"""\s*\[+\s*["'A-Za-z]""", line) is not None
