"""What every step of the tracker is given: this frame's time and size, and the parameters."""

from __future__ import annotations

import math

from edgetrack.config.tracking import USUAL_PIXELS
from edgetrack.core.boxes import Edges
from edgetrack.core.parameters import Parameters
from edgetrack.core.tracks import Scene
from edgetrack.native import helper
from edgetrack.native.records import packed, record
from edgetrack.tracking.geometry import clamp

BORDER = 0.012  # of the width; many cameras have a few dead rows or columns
SHOWER = 8.0  # so many specks in a frame are rain or snow, and double the size that is credible
LONGEST_STEP_S = 5.0  # nothing is predicted further across a gap in the video


@record
class Context:
    parameters: Parameters
    overhead: bool
    width: float
    height: float
    scale: float
    margin: float  # a box within this of a side of the frame may be cut by it
    t: float
    last_t: float
    dt: float
    read_t: float  # when the reader was last called
    read_every_s: float  # the time between its calls, for as long as anything is in doubt
    flow_step_s: float
    unsettled: bool
    relit_t: float  # colours that were last seen before this are no longer true
    speck_area: float  # smaller blobs are mostly debris
    specks: float  # how many of them have lately been in a frame
    left_t: float  # when a track last left the frame, and its place and velocity then
    left_x: float
    left_y: float
    left_vx: float
    left_vy: float
    births: int


def first_context(scene: Scene, parameters: Parameters, overhead: bool) -> Context:
    now = Context()
    now.overhead = overhead
    now.parameters, (now.height, now.width) = packed(parameters), scene.mask.shape
    now.scale, now.margin = math.sqrt(scene.mask.size), round(BORDER * now.width)
    now.t, now.read_t, now.relit_t, now.left_t = scene.t, -math.inf, -math.inf, -math.inf
    # Whoever has more pixels analysed than usual wants smaller objects.
    now.speck_area = parameters.speck_area * min(scene.mask.size, USUAL_PIXELS)
    return now


def take_scene(now: Context, scene: Scene) -> None:
    now.dt = dt = min(max(scene.t - now.t, 1e-3), LONGEST_STEP_S)
    now.t, now.last_t, now.unsettled, now.flow_step_s = scene.t, now.t, scene.unsettled, scene.flow_step_s
    now.read_every_s = max(now.parameters.read_every_s, scene.read_every_s, dt)
    if scene.change:
        now.relit_t = scene.t


@helper
def cut_sides(now: Context, box: Edges) -> tuple[bool, bool, bool, bool]:
    """Which of a box's edges may be the frame's."""
    return (
        box[0] <= now.margin,
        box[1] <= now.margin,
        box[2] >= now.width - now.margin,
        box[3] >= now.height - now.margin,
    )


@helper
def at_border(now: Context, box: Edges) -> bool:
    left, top, right, bottom = cut_sides(now, box)
    return left | top | right | bottom


@helper
def outwards(now: Context, box: Edges, vx: float, vy: float) -> float:
    """The speed at which a box that is at the border leaves the frame. One that spans the frame does not."""
    left, top, right, bottom = cut_sides(now, box)
    return max(vx * right - vx * left, vy * bottom - vy * top)


@helper
def in_frame(now: Context, box: Edges) -> Edges:
    return max(box[0], 0.0), max(box[1], 0.0), min(box[2], now.width), min(box[3], now.height)


@helper
def fractions(now: Context, box: Edges) -> Edges:
    """The part of a box that is in the frame."""
    return clamp(box[0] / now.width), clamp(box[1] / now.height), clamp(box[2] / now.width), clamp(box[3] / now.height)
