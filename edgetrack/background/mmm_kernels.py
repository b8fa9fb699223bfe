"""The multiple-mode mean's passes over the pixels.

Each pixel has one front cell, its heaviest, stored in planes so that a branch-free pass can test and update whole rows
with 16-bit SIMD. Only the pixels that miss it go on to their spare cells. numba widens integers to 64 bits, which
would stop that, hence the casts after every operation.
"""

from __future__ import annotations

from edgetrack.jit import helper, i16, i32, i64, kernel, u8
from edgetrack.types import Array, Image, Mask

ONE = 64  # a colour level, in the fixed point of means, noise and thresholds
WEIGHT, NOISE = 3, 4  # planes of the front cell, after blue, green and red
SPARE_CELLS = 3
NOISE_FACTOR = 3
MOST_NOISE = 40 * ONE

# Indices into a frame's `settings`.
FLOOR, MEAN_SHIFT, NOISE_SHIFT, TICKS, SETTLED, MOST_WEIGHT, SHADE_FLOOR, DX, DY, SETTINGS = range(10)

SHADE = 1  # evidence: darker than the background but of its hue, so a shadow or a grey object
WEAK = 96  # evidence of a difference just over the threshold; twice the threshold is certain


@helper
def _test_row(
    pixels: Array, blue: Array, green: Array, red: Array, noise: Array, floor: int, gaps: Array, missed: Array
) -> int:
    any_missed = u8(0)
    for x in range(len(gaps)):
        b = i16(i16(i16(pixels[3 * x]) * ONE) - blue[x])
        g = i16(i16(i16(pixels[3 * x + 1]) * ONE) - green[x])
        r = i16(i16(i16(pixels[3 * x + 2]) * ONE) - red[x])
        gap = max(max(b, i16(-b)), max(g, i16(-g)), max(r, i16(-r)))
        gaps[x] = gap
        miss = u8(gap > i16(floor + NOISE_FACTOR * noise[x]))
        missed[x] = miss
        any_missed = u8(any_missed | miss)
    return any_missed


@helper
def _learn_means(pixels: Array, blue: Array, green: Array, red: Array, missed: Array, shift: int) -> None:
    shift &= 15
    half = i16(1 << shift >> 1)
    for x in range(len(blue)):
        hit = i16(missed[x] - 1)
        blue[x] += i16(i16(i16(pixels[3 * x]) * ONE - blue[x] + half) >> shift) & hit
        green[x] += i16(i16(i16(pixels[3 * x + 1]) * ONE - green[x] + half) >> shift) & hit
        red[x] += i16(i16(i16(pixels[3 * x + 2]) * ONE - red[x] + half) >> shift) & hit


@helper
def _learn_spread(gaps: Array, held: Array, weight: Array, noise: Array, settings: Array) -> None:
    floor, ticks, most, shift = settings[FLOOR], settings[TICKS], settings[MOST_WEIGHT], settings[NOISE_SHIFT] & 15
    half = i16(1 << shift >> 1)
    for x in range(len(gaps)):
        free = i16(held[x] - 1)
        limit = i16(floor + NOISE_FACTOR * noise[x])
        change = ticks if gaps[x] <= limit else i16(i16(-ticks) & free)
        weight[x] = max(min(i16(weight[x] + change), most), i16(0))
        # The gap is clipped, so that an object passing by widens the threshold only a little.
        step = i16(i16(min(gaps[x], limit) - noise[x] + half) >> shift)
        noise[x] = min(i16(noise[x] + (step & free)), i16(MOST_NOISE))


@helper
def _is_shade(b: int, g: int, r: int, back_b: int, back_g: int, back_r: int, limit: int, shade_floor: int) -> bool:
    now, back = b + g + r, back_b + back_g + back_r
    if now >= back or now * 256 < back * shade_floor:
        return False
    off_hue = max(abs(b * back - back_b * now), abs(g * back - back_g * now), abs(r * back - back_r * now))
    return off_hue <= (limit // 2 + now // 64) * back


@helper
def _missed_pixel(
    b: int, g: int, r: int, gap: int, held: bool, front: Array, spare: Array, y: int, x: int, settings: Array
) -> int:
    """Try the spare cells, learn, and return the evidence that the pixel is foreground."""
    limit = i64(settings[FLOOR]) + NOISE_FACTOR * i64(front[y, NOISE, x])
    match, match_gap, lightest = -1, limit + 1, 0
    for cell in range(SPARE_CELLS):
        cell_gap = max(abs(b - spare[y, x, cell, 0]), abs(g - spare[y, x, cell, 1]), abs(r - spare[y, x, cell, 2]))
        weight = spare[y, x, cell, WEIGHT]
        if weight >= settings[SETTLED]:
            gap = min(gap, cell_gap)
        if weight > 0 and cell_gap < match_gap:
            match, match_gap = cell, cell_gap
        if weight < spare[y, x, lightest, WEIGHT]:
            lightest = cell
    evidence = 0
    if gap > limit:
        if _is_shade(b, g, r, front[y, 0, x], front[y, 1, x], front[y, 2, x], limit, settings[SHADE_FLOOR]):
            evidence = SHADE
        elif gap >= 2 * limit:
            evidence = 255
        else:
            evidence = WEAK + i32(gap - limit) * i32(255 - WEAK) // i32(limit) + (48 if held else 0)
            evidence = min(evidence, 255)
    if held or settings[TICKS] == 0:
        return evidence
    if match < 0:
        spare[y, x, lightest, 0], spare[y, x, lightest, 1], spare[y, x, lightest, 2] = b, g, r
        spare[y, x, lightest, WEIGHT] = settings[TICKS]
        return evidence
    spare[y, x, match, 0] += (b - spare[y, x, match, 0]) >> 3
    spare[y, x, match, 1] += (g - spare[y, x, match, 1]) >> 3
    spare[y, x, match, 2] += (r - spare[y, x, match, 2]) >> 3
    spare[y, x, match, WEIGHT] = min(spare[y, x, match, WEIGHT] + settings[TICKS], settings[MOST_WEIGHT])
    if spare[y, x, match, WEIGHT] > front[y, WEIGHT, x]:
        for plane in range(WEIGHT + 1):
            front[y, plane, x], spare[y, x, match, plane] = spare[y, x, match, plane], front[y, plane, x]
    return evidence


@helper
def _mark_held(hold: Array, y: int, held: Array) -> None:
    held[:] = 0
    for i in range(len(hold)):
        if hold[i, 1] <= y < hold[i, 3]:
            held[max(hold[i, 0], 0) : max(hold[i, 2], 0)] = 1


@kernel(
    "void(u1[:,::1], i2[:,:,::1], i2[:,:,:,::1], i2[::1], i4[:,::1], i2[::1], u1[::1], u1[::1], u8[::1], u1[:,::1])"
)
def classify(
    rows: Array,
    front: Array,
    spare: Array,
    settings: Array,
    hold: Array,
    gaps: Array,
    held: Array,
    missed: Array,
    words: Array,
    evidence: Mask,
) -> None:
    """Write each pixel's evidence, and learn if `TICKS` is not 0.

    `rows` is the image with its channels flattened; `words` views `missed`. Pixel (x, y) of the image is compared with
    (x + DX, y + DY) of the model, which is where it would be if the camera had not shaken.
    """
    height, width = evidence.shape
    dx, dy = i64(settings[DX]), i64(settings[DY])
    first, count = max(-dx, 0), width - abs(dx)
    start, stop = first + dx, first + dx + count
    missed[:] = 0
    for y in range(height):
        evidence[y, :] = 0
        my = y + dy
        if not 0 <= my < height:
            continue
        pixels = rows[y, 3 * first :]
        blue, green, red = front[my, 0, start:stop], front[my, 1, start:stop], front[my, 2, start:stop]
        noise = front[my, NOISE, start:stop]
        any_missed = _test_row(pixels, blue, green, red, noise, settings[FLOOR], gaps[:count], missed)
        _mark_held(hold, y, held)
        if settings[TICKS]:
            _learn_means(pixels, blue, green, red, missed, settings[MEAN_SHIFT])
            _learn_spread(gaps[:count], held[first:], front[my, WEIGHT, start:stop], noise, settings)
        for word in range(len(words) if any_missed else 0):
            if words[word]:
                for x in range(8 * word, 8 * word + 8):
                    if missed[x]:
                        b, g, r = i64(pixels[3 * x]), i64(pixels[3 * x + 1]), i64(pixels[3 * x + 2])
                        evidence[y, first + x] = _missed_pixel(
                            b * ONE,
                            g * ONE,
                            r * ONE,
                            i64(gaps[x]),
                            held[first + x] != 0,
                            front,
                            spare,
                            my,
                            start + x,
                            settings,
                        )


@kernel("void(u1[:,:,::1], i2[:,:,::1], i2[:,:,:,::1], i8, i8, i8, i8, i8, i8, i8)")
def overwrite(
    image: Image, front: Array, spare: Array, x0: int, y0: int, x1: int, y1: int, dx: int, dy: int, weight: int
) -> None:
    """Make the image the only mode inside a rectangle."""
    height, width = image.shape[:2]
    for y in range(max(y0, -dy, 0), min(y1, height - dy, height)):
        for x in range(max(x0, -dx, 0), min(x1, width - dx, width)):
            for channel in range(3):
                front[y + dy, channel, x + dx] = i16(image[y, x, channel]) * ONE
            front[y + dy, WEIGHT, x + dx] = weight
            for cell in range(SPARE_CELLS):
                spare[y + dy, x + dx, cell, WEIGHT] = 0


@kernel("void(i2[:,:,::1], i8, i8, u1[:,:,::1])")
def draw(front: Array, x0: int, y0: int, picture: Image) -> None:
    """The front cells from (x0, y0) on, with the nearest ones standing in beyond the edges."""
    for y in range(picture.shape[0]):
        my = min(max(y0 + y, 0), front.shape[0] - 1)
        for x in range(picture.shape[1]):
            mx = min(max(x0 + x, 0), front.shape[2] - 1)
            for channel in range(3):
                picture[y, x, channel] = min((front[my, channel, mx] + ONE // 2) // ONE, 255)
