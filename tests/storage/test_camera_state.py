import io
import json
import stat

import pytest

from edgetrack.config import CameraConfig
from edgetrack.core.clock import Clock
from edgetrack.core.stream import Stamped
from edgetrack.storage.database import FILE_NAME
from edgetrack.storage.ledger import Ledger
from tests.support.publishing import make_config, publishing
from tests.support.waiting import wait_for

DOWN, UP, ACROSS = [[0.5, 0.1], [0.5, 0.9]], [[0.5, 0.9], [0.5, 0.1]], [[0.1, 0.5], [0.9, 0.5]]
CORNERS = [[0, 0], [1, 0], [1, 1]]
BACKGROUND = bytes(range(256))


def in_state(folder, act=lambda states: None, camera="front"):
    with publishing(make_config(cameras={camera: {}}), state_dir=folder, out=io.StringIO()) as publisher:
        return act(publisher.states)


def redrawn(earlier, zone="drive", **lines):
    """Through the stored form, as for an edit that was made while the daemon was stopped."""
    ledger = Ledger()
    ledger.restore(json.loads(json.dumps(earlier.dump())))
    config = CameraConfig(lines={name: {"points": p} for name, p in lines.items()}, zones={zone: {"points": CORNERS}})
    for notice in (notices := ledger.redraw(config, 1, 0.0)):
        ledger.hear(Stamped("", "front", Clock().now(), notice))
    return ledger, [(notice.old, notice.new, notice.swapped) for notice in notices]


@pytest.mark.parametrize(
    ("drawings", "totals", "notices"),
    [
        ([{"gate": ACROSS}], {"gate": (7, 3)}, []),
        ([{}, {"gate": DOWN}], {"gate": (7, 3)}, []),
        ([{}, {"gate": ACROSS}], {"gate": (0, 0)}, [("gate", None, False)]),
        ([{}, {"door": DOWN}], {"door": (0, 0)}, []),
        ([{"door": DOWN}], {"door": (7, 3)}, [("gate", "door", False)]),
        ([{"door": DOWN}, {"gate": DOWN}], {"gate": (7, 3)}, [("door", "gate", False)]),
        ([{"gate": UP}], {"gate": (3, 7)}, [("gate", "gate", True)]),
        ([{"door": UP}], {"door": (3, 7)}, [("gate", "door", True)]),
        ([{"door": ACROSS}], {"door": (0, 0)}, []),
        ([{"gate": DOWN, "copy": DOWN}], {"gate": (7, 3), "copy": (0, 0)}, []),
        ([{"gate": DOWN, "zone": "lawn"}], {"gate": (7, 3)}, [("drive", "lawn", False)]),
    ],
)
def test_totals_follow_their_line(drawings, totals, notices):
    ledger, _ = redrawn(Ledger(), gate=DOWN)
    ledger.totals.add_totals([("gate", 7, 3)])
    for drawing in drawings:
        ledger, said = redrawn(ledger, **drawing)
    assert ({line: tuple(both) for line, *both in ledger.state("ok").totals}, said) == (totals, notices)


@pytest.mark.parametrize("enabled", [False, True])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: b"\xa5" * (len(data) + 9), lambda data: data[:100]])
def test_the_switch_survives_damage_to_every_file(tmp_path, damage, enabled):
    in_state(tmp_path, lambda state: state.set_enabled("front", not enabled))
    in_state(tmp_path, lambda state: state.set_enabled("front", enabled))
    for path in filter(lambda path: path.is_file(), list(tmp_path.rglob("*"))):
        path.write_bytes(damage(path.read_bytes()))
    assert in_state(tmp_path, lambda state: state.ledger("front").enabled) == enabled


def test_a_switch_that_only_the_database_knows_of_gets_its_file(tmp_path):
    in_state(tmp_path, lambda state: state.set_enabled("front", False))
    (tmp_path / "cameras" / "front.off").unlink()
    assert not in_state(tmp_path, lambda state: state.ledger("front").enabled)
    (tmp_path / FILE_NAME).unlink()
    assert not in_state(tmp_path, lambda state: state.ledger("front").enabled)


def test_the_switch_is_saved_as_soon_as_it_can_be(tmp_path, caplog):
    def act(state):
        state.set_enabled("front", False)
        wait_for(lambda: "cannot write in" in caplog.text)
        (tmp_path / "cameras").unlink()

    (tmp_path / "cameras").touch()
    in_state(tmp_path, act)
    assert (tmp_path / "cameras" / "front.off").exists()


def test_the_background_is_private_and_a_damaged_one_is_passed_over(tmp_path):
    in_state(tmp_path, lambda state: state.save_background("front", BACKGROUND))
    [path] = (tmp_path / "cameras").iterdir()
    assert (stat.S_IMODE(path.stat().st_mode), stat.S_IMODE(path.parent.stat().st_mode)) == (0o600, 0o700)
    assert in_state(tmp_path, lambda state: state.read_background("front")) == BACKGROUND
    whole = path.read_bytes()
    for damaged in (whole[:-1], whole[:25], whole[:-1] + b"!", whole.replace(b"background-1", b"background-2")):
        path.write_bytes(damaged)
        assert in_state(tmp_path, lambda state: state.read_background("front")) is None


@pytest.mark.parametrize("how", ["switched off", "taken out"])
def test_no_picture_stays_of_a_camera_that_no_longer_watches(tmp_path, how):
    in_state(tmp_path, lambda state: state.save_background("front", BACKGROUND))
    if how == "switched off":
        in_state(tmp_path, lambda state: state.set_enabled("front", False))
    else:
        in_state(tmp_path, camera="back")
    assert not list(tmp_path.rglob("*background*"))
