"""The network's input. `training/network.py` makes the same planes, and a test compares the two."""

from __future__ import annotations

from edgetrack.core.frames import Array
from edgetrack.native import f32, helper, i16, kernel

PLANES = 5


@helper
def _compressed(change: float) -> float:
    return f32(3) * change / (abs(change) + f32(24))


@kernel("void(u1[:,::1], u1[:,::1], i8, i8, u1[:,::1], f4[:,:,::1], i8, i8)", refcounts=False)
def write_planes(now: Array, before: Array, x0: int, y0: int, back: Array, canvas: Array, left: int, top: int) -> None:
    """Brightness; its difference from the background, and two of colour; and its change since `before`, which is grey.

    `back` is the background of the window that starts at (x0, y0) in the other two. Rows are flattened.
    """
    for y in range(len(back)):
        pixels, earlier, behind = now[y0 + y, 3 * x0 :], before[y0 + y, x0:], back[y]
        bright, lighter, changed = canvas[0, top + y, left:], canvas[1, top + y, left:], canvas[4, top + y, left:]
        bluer, redder = canvas[2, top + y, left:], canvas[3, top + y, left:]
        # Two loops, since LLVM gives up on SIMD where it must check that so many arrays do not overlap.
        for x in range(len(behind) // 3):
            grey = f32(i16(i16(pixels[3 * x]) + 2 * i16(pixels[3 * x + 1]) + i16(pixels[3 * x + 2]))) * f32(0.25)
            bright[x] = f32(3) * grey / (grey + f32(128)) - f32(1.5)
            changed[x] = _compressed(grey - f32(earlier[x]))
        for x in range(len(behind) // 3):
            blue = f32(i16(i16(pixels[3 * x]) - i16(behind[3 * x])))
            green = f32(i16(i16(pixels[3 * x + 1]) - i16(behind[3 * x + 1])))
            red = f32(i16(i16(pixels[3 * x + 2]) - i16(behind[3 * x + 2])))
            lighter[x] = _compressed((blue + green + green + red) * f32(0.25))
            bluer[x], redder[x] = _compressed(blue - green), _compressed(red - green)
