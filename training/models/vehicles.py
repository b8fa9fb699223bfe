"""Cars, vans and pickups; buses and lorries; and what they tow or carry, which is part of their box."""

from __future__ import annotations

from numpy.random import Generator

from training.models.shapes import (
    BAG,
    CARGO,
    GLASS,
    HEADLAMP,
    INNER,
    METAL,
    PAINT,
    PLATE,
    TAILLAMP,
    TRIM,
    Builder,
    Shape,
    chance,
    finished,
)

# Half length, height of the belt and of the roof, length of the bonnet and of the boot, rake of each screen.
_BODIES = {
    "saloon": (2.28, 0.93, 1.43, 1.1, 0.6, 0.85, 0.7),
    "hatchback": (1.98, 0.95, 1.48, 0.85, 0.08, 0.8, 0.45),
    "estate": (2.28, 0.95, 1.5, 1.1, 0.08, 0.8, 0.4),
    "tall": (2.28, 1.1, 1.74, 1.05, 0.06, 0.65, 0.28),
    "pickup": (2.65, 1.15, 1.82, 1.3, 1.8, 0.55, 0.12),
    "van": (2.55, 1.25, 2.1, 0.6, 0.02, 0.65, 0.06),
}


def car(rng: Generator) -> Shape:
    body, kind = Builder(), rng.choice(list(_BODIES), p=[0.29, 0.22, 0.09, 0.19, 0.08, 0.13])
    end, belt, roof, bonnet, boot, rake, rear_rake = (size * rng.normal(1, 0.05) for size in _BODIES[kind])
    half, sill, radius = rng.uniform(0.84, 0.95) + 0.06 * (roof > 1.7), 0.2 * belt, 0.33 * belt**0.5
    front, back, nose = end - bonnet, boot - end, rng.uniform(0.1, 0.45)
    narrow = half * (rng.uniform(0.84, 0.92) if kind == "van" else rng.uniform(0.68, 0.8))
    levels = [
        (sill, 0.12 - end, end - 0.1, half - 0.04),
        (0.48 * belt, -end, end, half),
        (0.74 * belt, 0.03 - end, end - 0.06, half),
        (0.88 * belt, 0.07 - end, end - nose, half - 0.03),
        (0.98 * belt, min(back, 0.2 - end), front + 0.08, half - 0.06),
        (belt, back, front, half - 0.08, GLASS),
        (roof - 0.07, back + rear_rake, front - rake, narrow),
        (roof, back + rear_rake + 0.2, front - rake - 0.22, narrow - 0.12),
    ]
    body.stack(levels, PAINT, rng.uniform(0.14, 0.36))
    axles = (0.6 * end, -rng.uniform(0.55, 0.64) * end)
    _running_gear(body, rng, axles, half, radius)
    _face(body, rng, end, -end, half, belt)
    for x in (front - rake - 0.65, back + rear_rake + 0.3):
        body.decal((x - 0.05, x + 0.05), (0.9 * narrow, 2), (belt, roof), GLASS, rng.choice([PAINT, TRIM]))
        body.decal((x - 0.012, x + 0.012), (0.8 * half, 2), (sill, belt), PAINT, TRIM)
    for side in (-1, 1):
        body.ball((front - 0.35, side * (half + 0.04), belt + 0.06), (0.06, 0.11, 0.07), rng.choice([PAINT, TRIM]))
    if kind == "van" and chance(rng, 0.65):
        body.decal((rng.choice([-9, back + 0.3]), front - rake - 0.6), (0, 2), (0, 9), GLASS, PAINT)
        _lettering(body, rng, back, front - 1.5, roof, PAINT)
    if kind == "pickup":
        body.decal((0.15 - end, back - 0.1), (0, half - 0.16), (0.9 * belt, 9), PAINT, rng.choice([TRIM, BAG]))
    elif chance(rng, 0.2):  # a glass roof
        glass_end = front - rake - 0.3
        body.decal((glass_end - rng.uniform(0.4, 1.3), glass_end), (0, 0.42), (roof - 0.05, 9), PAINT, GLASS)
    elif chance(rng, 0.12):
        body.box(-rng.uniform(0.3, 1.3), 0, rng.uniform(0.2, 0.5), roof, roof + rng.uniform(0.1, 0.35), CARGO)
    if chance(rng, 0.15):  # a taxi's sign, a beacon, or the bars of a rack
        for bar in range(rng.choice([1, 1, 3])):
            x = front - rake - 0.5 - 0.5 * bar
            body.box(x - 0.08, x + 0.08, rng.uniform(0.2, 0.6), roof, roof + rng.uniform(0.06, 0.16), PLATE)
    if chance(rng, 0.12):  # a livery
        body.decal((rng.choice([-9, rng.uniform(-1, 1.5)]), 9), (0, 2), (0, belt * rng.uniform(0.5, 1)), PAINT, INNER)
    if chance(rng, 0.15):
        _trailer(body, rng, -end, rng.uniform(2, 5), rng.uniform(0.8, 1.1), rng.choice([0.9, 1.9, 2.2, 2.5]))
    return finished(body)


def boat(rng: Generator) -> Shape:
    body, end = Builder(), rng.uniform(1.5, 4)
    half, deck = end * rng.uniform(0.22, 0.35), rng.uniform(0.4, 1)
    body.stack([(0, 0.2 - end, 0.7 * end, 0.8 * half), (deck, -end, end, half)], PAINT, rng.uniform(0.3, 0.9))
    if chance(rng, 0.7):
        back, front = rng.uniform(-0.7, -0.2) * end, rng.uniform(0.1, 0.4) * end
        cabin = [(deck, back, front, 0.7 * half), (deck + 0.3, back, front, 0.7 * half, GLASS)]
        body.stack([*cabin, (deck + rng.uniform(0.6, 1.2), back, front - 0.3, 0.6 * half)], CARGO, 0.2)
    return finished(body)


def heavy(rng: Generator) -> Shape:
    body, half = Builder(), rng.uniform(1.12, 1.27)
    (_bus if chance(rng, 0.35) else _lorry)(body, rng, half)
    return finished(body)


def _bus(body: Builder, rng: Generator, half: float) -> None:
    end, belt = rng.uniform(3.6, 6.2), rng.uniform(1.2, 1.7)
    roof = belt + (rng.uniform(2.6, 2.9) if chance(rng, 0.15) else rng.uniform(1.4, 1.7))
    sides = [(0.3, -end, end, half), (belt, -end, end, half, GLASS), (roof - 0.4, -end, end - 0.15, half)]
    body.stack([*sides, (roof - 0.05, -end, end - 0.2, half), (roof, 0.2 - end, end - 0.4, half - 0.2)], PAINT, 0.07)
    _running_gear(body, rng, (0.6 * end, -0.5 * end), half, 0.48)
    _face(body, rng, end, -end, half, 1.2)
    for pillar in range(1, int(end * 1.4)):
        x = -end + pillar * 1.4
        body.decal((x - 0.06, x + 0.06), (0.9 * half, 2), (0, 9), GLASS, PAINT)
    if roof > belt + 2:
        body.decal((-9, 9), (0, 2), (belt + 0.9, belt + 1.5), GLASS, PAINT)
    body.decal((-9, 9), (0, 2), (roof - 0.3, 9) if chance(rng, 0.5) else (0, rng.uniform(0.6, 1.2)), PAINT, CARGO)
    _lettering(body, rng, -end, end, belt, PAINT)
    for _ in range(rng.integers(3)):
        x = rng.uniform(0.5 - end, end - 2.5)
        body.box(x, x + rng.uniform(0.6, 2), rng.uniform(0.3, 0.9), roof, roof + 0.2, rng.choice([CARGO, METAL]))


def _lorry(body: Builder, rng: Generator, half: float) -> None:
    end = rng.uniform(6.5, 8.2) if chance(rng, 0.45) else rng.uniform(3.2, 5)
    roof, bonnet = rng.uniform(2.4, 3.0) + 0.7 * (end > 6), rng.uniform(1, 1.7) * chance(rng, 0.3)
    belt, back, front = 0.58 * roof, end - bonnet - rng.uniform(1.7, 2.3), end - bonnet
    cab = [(0.35, back, end, half), (belt - 0.1, back, end, half), (belt, back, front, half - 0.03, GLASS)]
    top = [(belt + 0.75, back, front - 0.18, half - 0.08), (roof, back, front - 0.5, half - 0.15)]
    body.stack([*cab, *top], PAINT, 0.18)
    body.decal((-9, front - 1.1), (0, 2), (0, 9), GLASS, PAINT)
    body.box(-end, back, half - 0.25, 0.5, 1.05, TRIM)
    _running_gear(body, rng, (end - 1.2, 1.3 - end, *((2.6 - end, back - 1.5) if end > 6 else ())), half, 0.5)
    _face(body, rng, end, -end, half, 1.4)
    load, top_z, start = rng.random(), rng.uniform(max(roof, 3), 4.1), back - rng.uniform(0.1, 0.7)
    if load < 0.6:
        body.box(-end, start, half + 0.03, 1.05, top_z, CARGO)
        _lettering(body, rng, -end, start, top_z, CARGO)
    elif load < 0.7:
        body.tube([(0.6 - end, 0, 2.1), (start - 0.6, 0, 2.1)], [1.1, 1.1], rng.choice([METAL, CARGO]))
    elif load < 0.82:  # a tipper
        body.box(-end, start, half, 1.05, 2.4, CARGO)
        body.decal((0.15 - end, start - 0.15), (0, half - 0.15), (2.3, 9), CARGO, BAG)
    else:  # a flat bed, with crates or cars on it
        body.box(-end, start, half, 1.05, 1.25, METAL)
        x = 0.1 - end
        while x + (length := rng.uniform(1.2, 4)) < start:
            high, wide = rng.uniform(2, 3.2), half - rng.uniform(0.05, 0.35)
            lower = [(1.25, x, x + length, wide), (high - 0.5, x, x + length, wide, rng.choice([GLASS, INNER]))]
            body.stack([*lower, (high, x + length / 5, x + 0.7 * length, wide - 0.15)], rng.choice([BAG, INNER]), 0.2)
            x += length + 0.2
    if end < 5 and chance(rng, 0.12):
        _trailer(body, rng, -end, rng.uniform(4, 7), half, top_z)


def _running_gear(body: Builder, rng: Generator, axles: tuple[float, ...], half: float, radius: float) -> None:
    hub = rng.uniform(0.3, 0.75)
    for x in axles:
        body.decal((x - 1.05 * radius, x + 1.05 * radius), (0.8 * half, 2), (0, 2.1 * radius), PAINT, TRIM)
        for side in (-1, 1):
            body.wheel(x, side * (half - 0.09), radius, 0.11, hub)


def _face(body: Builder, rng: Generator, front: float, back: float, half: float, belt: float) -> None:
    """Lamps, grille, plates and bumpers."""
    u, ahead, behind = rng.uniform, (front - 0.4, 9), (-9, back + 0.3)
    body.decal(ahead, (u(0.45, 0.62) * half, 0.95 * half), (0.64 * belt, u(0.76, 0.85) * belt), PAINT, HEADLAMP)
    body.decal(behind, (u(0.45, 0.75) * half, half), (0.7 * belt, u(0.84, 0.97) * belt), PAINT, TAILLAMP)
    body.decal(ahead, (0, 0.25), (0.4 * belt, 0.52 * belt), PAINT, PLATE)
    body.decal(behind, (0, 0.25), (0.55 * belt, 0.68 * belt), PAINT, PLATE)
    body.decal(ahead, (0, 0.44 * half), (u(0.5, 0.66) * belt, 0.78 * belt), PAINT, rng.choice([TRIM, TRIM, METAL]))
    body.decal((-9, 9), (0, 2), (0, u(0.24, 0.46) * belt), PAINT, TRIM)


def _lettering(body: Builder, rng: Generator, back: float, front: float, top: float, material: int) -> None:
    for _ in range(rng.integers(4)):
        x, z = rng.uniform(back - 0.3, front - 0.5), rng.uniform(0.4, 0.8) * top
        xs, zs = (x, x + rng.uniform(0.1, 0.5) * (front - back)), (z, z + rng.uniform(0.05, 0.2) * top)
        body.decal(xs, (0, 2), zs, material, rng.choice([INNER, BAG]))


def _trailer(body: Builder, rng: Generator, hitch: float, length: float, half: float, top: float) -> None:
    front = hitch - rng.uniform(0.7, 1.3)
    body.tube([(hitch, 0, 0.45), (front, 0, 0.45)], [0.05, 0.08], TRIM)
    body.box(front - length, front, half, 0.4, top, CARGO)
    if top > 2 and chance(rng, 0.8):
        body.decal((front - 0.8 * length, front - 0.4 * length), (0, 2), (0.55 * top, 0.8 * top), CARGO, GLASS)
    _running_gear(body, rng, (front - 0.55 * length,), half, 0.31)
