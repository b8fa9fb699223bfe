"""The multiple-mode mean's passes over the pixels.

Each pixel has one front cell, its heaviest, stored in planes so that a branch-free pass can test and update whole rows
with 16-bit SIMD. Only the pixels that miss it go on to their spare cells. numba widens integers to 64 bits, which
would stop that, hence the casts after every operation.
"""

from __future__ import annotations

from edgetrack.background.protocol import DEEP_SHADE, SHADE
from edgetrack.jit import helper, i16, i32, i64, kernel, u8
from edgetrack.types import Array, Image, Mask

ONE = 64  # a colour level, in the fixed point of means, noise and thresholds
WEIGHT, NOISE = 3, 4  # planes of the front cell, after blue, green and red
SPARE_CELLS = 3
NOISE_FACTOR = 3
MOST_NOISE = 40 * ONE

# Indices into a frame's `settings`.
(
    FLOOR,
    MEAN_SHIFT,
    NOISE_SHIFT,
    TICKS,
    SETTLED,
    MOST_WEIGHT,
    SHADE_FLOOR,
    DX,
    DY,
    DEEP_FLOOR,
    HUE0,
    HUE1,
    WEAK,
    BOOST,
    CORE,
    FILL,
    FACTOR,
    FAR,
    SETTINGS,
) = range(19)

#  # evidence of a difference just over the threshold; twice the threshold is certain


@helper
def _test_row(
    pixels: Array,
    blue: Array,
    green: Array,
    red: Array,
    noise: Array,
    floor: int,
    factor: int,
    gaps: Array,
    missed: Array,
) -> int:
    any_missed = u8(0)
    for x in range(len(gaps)):
        b = i16(i16(i16(pixels[3 * x]) * ONE) - blue[x])
        g = i16(i16(i16(pixels[3 * x + 1]) * ONE) - green[x])
        r = i16(i16(i16(pixels[3 * x + 2]) * ONE) - red[x])
        gap = max(max(b, i16(-b)), max(g, i16(-g)), max(r, i16(-r)))
        gaps[x] = gap
        miss = u8(gap > i16(floor + i16(i16(factor * noise[x]) >> 1)))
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
    factor, far = settings[FACTOR], settings[FAR]
    half = i16(1 << shift >> 1)
    for x in range(len(gaps)):
        free = i16(-1 if held[x] == 0 else 0)
        limit = i16(floor + i16(i16(factor * noise[x]) >> 1))
        change = ticks if gaps[x] <= limit else i16(i16(-ticks) & free)
        weight[x] = max(min(i16(weight[x] + change), most), i16(0))
        # The gap is clipped, so that an object passing by widens the threshold only a little.
        step = i16(i16(min(gaps[x], limit) - noise[x] + half) >> shift)
        noise[x] = min(
            i16(noise[x] + (step & free & i16(-1 if i16(gaps[x] >> 3) <= i16(i16(limit >> 5) * far) else 0))),
            i16(MOST_NOISE),
        )


@helper
def _evidence(
    b: int, g: int, r: int, gap: int, limit: int, held: int, front: Array, y: int, x: int, settings: Array
) -> int:
    if gap <= limit:
        return 0
    back_b, back_g, back_r = i64(front[y, 0, x]), i64(front[y, 1, x]), i64(front[y, 2, x])
    now, back = b + g + r, back_b + back_g + back_r
    if back * settings[DEEP_FLOOR] < now * 256 < back * 256:
        off_hue = max(abs(b * back - back_b * now), abs(g * back - back_g * now), abs(r * back - back_r * now))
        if off_hue * 256 <= (settings[FLOOR] * settings[HUE0] + now * settings[HUE1]) * back:
            if now * 256 >= back * settings[SHADE_FLOOR]:
                if held < 2:
                    return SHADE
            elif gap >= 2 * limit:
                return DEEP_SHADE
    if gap >= 2 * limit:
        return 255
    return min(
        settings[WEAK] + i32(gap - limit) * i32(255 - settings[WEAK]) // i32(limit) + (settings[BOOST] if held else 0),
        253,
    )


@helper
def _fill_shade_above(evidence: Mask, y: int, x: int) -> None:
    """Shade with an object both above and below it is a grey part of that object."""
    top = y - 1
    while top >= 0 and evidence[top, x] == SHADE:
        top -= 1
    if top >= 0 and evidence[top, x] > 200:
        evidence[top + 1 : y, x] = DEEP_SHADE


@helper
def _missed_pixel(
    b: int, g: int, r: int, gap: int, held: int, front: Array, spare: Array, y: int, x: int, settings: Array
) -> int:
    """Try the spare cells, learn, and return the evidence that the pixel is foreground."""
    limit = i64(settings[FLOOR]) + (settings[FACTOR] * i64(front[y, NOISE, x]) >> 1)
    match, match_gap, lightest = -1, limit + 1, 0
    for cell in range(SPARE_CELLS):
        cell_gap = max(abs(b - spare[y, x, cell, 0]), abs(g - spare[y, x, cell, 1]), abs(r - spare[y, x, cell, 2]))
        weight = spare[y, x, cell, WEIGHT]
        if weight >= settings[SETTLED] << (held == 2):
            gap = min(gap, cell_gap)
        if weight > 0 and cell_gap < match_gap:
            match, match_gap = cell, cell_gap
        if weight < spare[y, x, lightest, WEIGHT]:
            lightest = cell
    evidence = _evidence(b, g, r, gap, limit, held, front, y, x, settings)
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
def _mark_held(hold: Array, y: int, held: Array, core: int) -> None:
    held[:] = 0
    for i in range(len(hold)):
        if hold[i, 1] <= y < hold[i, 3]:
            held[max(hold[i, 0], 0) : max(hold[i, 2], 0)] = 1
    for i in range(len(hold) if core else 0):
        w, h = hold[i, 2] - hold[i, 0], hold[i, 3] - hold[i, 1]
        if hold[i, 1] + h // 8 <= y < hold[i, 3] - h // 4:
            held[max(hold[i, 0] + w // 4, 0) : max(hold[i, 2] - w // 4, 0)] = 2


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
        any_missed = _test_row(pixels, blue, green, red, noise, settings[FLOOR], settings[FACTOR], gaps[:count], missed)
        _mark_held(hold, y, held, settings[CORE])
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
                            i64(held[first + x]),
                            front,
                            spare,
                            my,
                            start + x,
                            settings,
                        )
                        if (
                            settings[FILL]
                            and y
                            and evidence[y, first + x] > 200
                            and evidence[y - 1, first + x] == SHADE
                        ):
                            _fill_shade_above(evidence, y, first + x)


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


@kernel("f8(i2[:,:,::1], i8, i8, i8, i8)")
def mean_noise(front: Array, x0: int, y0: int, x1: int, y1: int) -> float:
    total = count = 0
    for y in range(y0, y1, 1 + (y1 - y0) // 6):
        for x in range(x0, x1, 1 + (x1 - x0) // 6):
            total += front[y, NOISE, x]
            count += 1
    return total / count
