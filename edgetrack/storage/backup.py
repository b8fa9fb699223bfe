"""A config, the files that it names, and a state folder, as one compressed tar file."""

from __future__ import annotations

import gzip
import io
import json
import os
import shutil
import sqlite3
import tarfile
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import tomlkit

from edgetrack.config.loading import parse, read_text
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.files import PART, take_owner, whole_file
from edgetrack.storage.database import FILE_NAME, check_version, open_for_reading
from edgetrack.storage.media.library import FOLDER
from edgetrack.storage.rebuild import WITNESS
from edgetrack.storage.state_dir import lock_folder

FORMAT_VERSION = 1
_ABOUT, _CONFIG = "edgetrack-backup.json", "edgetrack.toml"
_STAGE = f"restoring{PART}"
_DAMAGE = (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)


def back_up(target: Path, folder: Path, config: Path | None) -> None:
    """Works beside a running daemon: the database is copied as of one commit, and open clips are left out."""
    if target.resolve().is_relative_to(folder.resolve()):
        raise ConfigError(f"{target} is inside the state folder; put the backup elsewhere")
    if target.exists() and not _is_backup(target):
        raise ConfigError(f"{target} exists, and is not a backup")
    with whole_file(target) as file, tarfile.open(fileobj=file, mode="w:gz", compresslevel=1) as archive:
        take_owner(file, target.parent.stat())
        _add_text(archive, _ABOUT, json.dumps({"v": FORMAT_VERSION, "state_dir": str(folder.absolute())}))
        if config is not None:
            _add_text(archive, _CONFIG, text := read_text(config))
            for name, table, key in _named_files(_parsed(text, config)):
                _add(archive, f"files/{name}", Path(table[key]).expanduser())
        if (folder / FILE_NAME).exists():
            with tempfile.TemporaryDirectory(dir=target.parent) as scratch:  # the system's may be in memory
                copy = Path(scratch, FILE_NAME)
                with closing(open_for_reading(folder / FILE_NAME)) as db, closing(sqlite3.connect(copy)) as other:
                    db.backup(other)
                _add(archive, f"state/{FILE_NAME}", copy)
        for path in _files(folder):
            if not (path.name.startswith((FILE_NAME, WITNESS)) or PART in str(path.relative_to(folder))):
                with suppress(FileNotFoundError):  # it has aged out meanwhile
                    _add(archive, f"state/{path.relative_to(folder)}", path)


def restore(source: Path, folder: Path, config: Path | None, may_replace: bool) -> bool:
    """Nothing is changed until the whole backup has been read. Returns whether it holds a config."""
    if not _is_backup(source):
        raise EdgetrackError(f"{source} is not a backup of edgetrack")
    if source.resolve().is_relative_to(folder.resolve()):
        raise ConfigError(f"{source} is inside the state folder; move it elsewhere")
    folder.mkdir(0o750, parents=True, exist_ok=True)
    try:
        lock, stage = lock_folder(folder), folder / _STAGE
    except EdgetrackError:
        raise EdgetrackError(f"edgetrack is running on {folder}; stop it first") from None
    try:
        shutil.rmtree(stage, ignore_errors=True)
        _refuse_to_replace(_files(folder), may_replace)
        about = _unpack(source, stage)
        has_config = (stage / _CONFIG).exists()
        settings = _settings(stage, config, Path(about["state_dir"]), folder) if config and has_config else {}
        _refuse_to_replace(settings, may_replace)
        _move_in(stage / "state", folder)
        for path, content in settings.items():
            path.parent.mkdir(0o750, parents=True, exist_ok=True)
            with whole_file(path) as file:
                file.write(content)
                take_owner(file, path.parent.stat())
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        os.close(lock)
    return has_config


def _refuse_to_replace(paths: Iterable[Path], may_replace: bool) -> None:
    if not may_replace and (taken := next((path for path in paths if path.exists()), None)):
        raise EdgetrackError(f"{taken} exists; --replace puts the backup in place of the config and the whole state")


def _is_backup(path: Path) -> bool:
    with suppress(*_DAMAGE), tarfile.open(path, "r:gz") as archive:
        return getattr(archive.next(), "name", None) == _ABOUT
    return False


def _files(folder: Path) -> Iterator[Path]:
    """The folder of media may be a link to another disk."""
    tops = [folder, folder / FOLDER] if (folder / FOLDER).is_symlink() else [folder]
    return (Path(parent, name) for top in tops for parent, _, names in os.walk(top) for name in names)


def _add(archive: tarfile.TarFile, name: str, path: Path) -> None:
    """With its time, by which media ages."""
    with path.open("rb") as file:
        entry, stat = tarfile.TarInfo(name), os.fstat(file.fileno())
        entry.size, entry.mtime, entry.mode = stat.st_size, int(stat.st_mtime), 0o600
        archive.addfile(entry, file)


def _add_text(archive: tarfile.TarFile, name: str, text: str) -> None:
    entry = tarfile.TarInfo(name)
    entry.size, entry.mode = len(text.encode()), 0o600
    archive.addfile(entry, io.BytesIO(text.encode()))


def _parsed(text: str, path: Path) -> dict[str, Any]:
    try:
        return parse(text)
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None


def _named_files(table: dict[str, Any], above: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    """For each key that names a password, token or certificate: its dotted name, its table, and the key."""
    for key, value in list(table.items()):
        if isinstance(value, dict):
            yield from _named_files(value, f"{above}{key}.")
        elif key.endswith("_file") and isinstance(value, str):
            yield above + key, table, key


def _unpack(source: Path, stage: Path) -> dict[str, Any]:
    """Only plain files, and only below `stage`."""
    try:
        with gzip.open(source) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                path, content = stage / entry.name, archive.extractfile(entry) if entry.isfile() else None
                if content is None or not path.resolve().is_relative_to(stage.resolve()):
                    raise tarfile.TarError
                for parent in reversed([parent for parent in path.parents if not parent.exists()]):
                    parent.mkdir(0o700)
                with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                    shutil.copyfileobj(content, file)
                os.utime(path, (entry.mtime,) * 2)
            stream.read()  # its checksum is at its end
    except _DAMAGE:
        raise EdgetrackError(f"{source} is damaged or cut short; nothing was restored") from None
    about: dict[str, Any] = json.loads((stage / _ABOUT).read_bytes())
    if about["v"] != FORMAT_VERSION:
        raise ConfigError(f"{source} has format {about['v']}, and this edgetrack reads {FORMAT_VERSION}; upgrade")
    if (database := stage / "state" / FILE_NAME).exists():  # the daemon mends damage, but not a newer format
        with suppress(sqlite3.Error), closing(open_for_reading(database)) as db:
            check_version(db, source)
    return about


def _settings(stage: Path, config: Path, old_folder: Path, folder: Path) -> dict[Path, bytes]:
    """The config and its files, by where they go. They go beside it, since a backup must not choose where to write."""
    document, files = tomlkit.parse(read_text(stage / _CONFIG)), {config.absolute(): b""}
    for name, table, key in _named_files(document):
        if "/" in name or not (stage / "files" / name).is_file():
            continue
        content, path = (stage / "files" / name).read_bytes(), config.absolute().parent / Path(table[key]).name
        path = path if files.get(path, content) == content else path.with_name(name)
        files[path] = content
        if table[key] != str(path):
            table[key] = str(path)
    if (model := Path(document.get("recognition", {}).get("model", ""))).is_relative_to(old_folder):
        document["recognition"]["model"] = str(folder.absolute() / model.relative_to(old_folder))
    return files | {config.absolute(): tomlkit.dumps(document).encode()}


def _move_in(staged: Path, folder: Path) -> None:
    """All belongs to the folder's owner afterwards, so that root can restore for the service."""
    for path in [path for path in _files(folder) if not path.is_relative_to(staged.parent)]:
        path.unlink()
    owner = folder.stat()
    for path in sorted(staged.rglob("*")):
        place = folder / path.relative_to(staged)
        place.mkdir(0o700, exist_ok=True) if path.is_dir() else shutil.move(path, place)
        if os.geteuid() == 0:
            os.chown(place, owner.st_uid, owner.st_gid)
    os.sync()
