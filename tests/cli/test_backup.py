"""`edgetrack backup` and `edgetrack restore`."""

import io
import os
import shutil
import tarfile

import pytest

from edgetrack.config.loading import Loader
from tests.support.command import call
from tests.support.running import Running

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def old(tmp_path_factory, walkers_video):
    """A folder with `state`, `edgetrack.toml`, and `backup`, which was made while the daemon ran."""
    folder = tmp_path_factory.mktemp("old")
    for name in ("a", "b"):
        (folder / name).mkdir()
        (folder / name / "url").write_text(f"json://127.0.0.1:1/{name}")
    text = (
        f'[cameras.front]  # by the door\nsource = "{walkers_video}"\nlines.gate.points = [[0.5, 0.98], [0.5, 0.02]]\n'
        'record = {pictures = true, clips = ["line_crossed"]}\n'
        f'[alerts]\na.url_file = "{folder}/a/url"  # the phone\nb.url_file = "{folder}/b/url"\n'
    )
    with Running(folder, text, stays=True, state_dir=folder / "state") as running:
        running.wait_until(lambda: running.daemon.status("front").ended and running.store.flush())
        for path in folder.glob("state/media/front/*.jpg"):
            os.utime(path, (path.stat().st_mtime - 3600,) * 2)
        assert (
            call("backup", folder / "backup", "--state-dir", folder / "state", "--config", running.path).returncode == 0
        )
        refusal = call("restore", folder / "backup", "--state-dir", folder / "state", "--replace")
        assert (refusal.returncode, "stop it first" in refusal.stderr) == (1, True)
    return folder


def restore(backup, new, *flags):
    return call("restore", backup, "--state-dir", new / "state", "--config", new / "etc/c.toml", *flags)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_card_gets_the_counts_the_media_and_the_config_with_its_passwords(old, tmp_path):
    assert restore(old / "backup", tmp_path).returncode == 0
    assert [path for path in [old / "backup", *tmp_path.rglob("*")] if path.stat().st_mode & 0o007] == []
    before, after = (call("report", "--state-dir", each / "state").stdout for each in (old, tmp_path))
    assert before == after and ",gate,in,person,1," in after
    media = contents(old / "state/media")
    assert {path.suffix for path in media} == {".mp4", ".jpg", ".json"}
    for name in (name for name in media if name.name != "limits.json"):
        was, now = (each / "state/media" / name for each in (old, tmp_path))
        assert (now.read_bytes(), now.stat().st_mtime) == (media[name], int(was.stat().st_mtime))
    text = (tmp_path / "etc/c.toml").read_text()
    assert "# by the door" in text and "# the phone" in text and str(old) not in text
    for name, alert in Loader().load(text).alerts.items():
        assert (tmp_path / alert.url_file).read_text().endswith(f"/{name}")


@pytest.mark.parametrize("name", ["state/media/mine.jpg", "etc/c.toml", "etc/url"])
def test_a_restore_overwrites_nothing_unasked(old, tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text("mine")
    before, refusal = contents(tmp_path), restore(old / "backup", tmp_path)
    assert (refusal.returncode, "--replace" in refusal.stderr, contents(tmp_path)) == (1, True, before)
    assert restore(old / "backup", tmp_path, "--replace").returncode == 0
    assert b"mine" not in contents(tmp_path).values()


@pytest.mark.parametrize("fault", ["cut short", "a changed byte", "a name that leads outside", "no backup"])
def test_a_bad_backup_changes_nothing(old, tmp_path, fault):
    data, new = bytearray((old / "backup").read_bytes()), tmp_path / "new"
    data[len(data) // 2] ^= fault == "a changed byte"
    (bad := tmp_path / "bad").write_bytes({"cut short": data[:-5], "no backup": b"text"}.get(fault, data))
    if fault == "a name that leads outside":
        with tarfile.open(bad, "w:gz") as archive:
            for name in ("edgetrack-backup.json", "../../outside"):
                archive.addfile(tarfile.TarInfo(name), io.BytesIO())
    shutil.copytree(old / "state", new / "state")
    before, refusal = contents(new), restore(bad, new, "--replace")
    assert (refusal.returncode, refusal.stderr.count("\n"), contents(new)) == (1, 1, before)


def test_a_backup_replaces_only_a_backup(old, tmp_path):
    (tmp_path / "notes").write_text("mine")
    shutil.copy(old / "backup", tmp_path)
    codes = [call("backup", tmp_path / name, "--state-dir", old / "state").returncode for name in ("notes", "backup")]
    assert (codes, (tmp_path / "notes").read_text()) == ([78, 0], "mine")
