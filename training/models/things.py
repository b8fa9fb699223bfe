"""What has no label: poles, fences, walls, furniture, doors and balloons."""

from __future__ import annotations

from numpy.random import Generator

from training.models.shapes import BAG, CARGO, GLASS, INNER, METAL, PAINT, Builder, Shape, chance, finished


def thing(rng: Generator) -> Shape:
    body, u, material = Builder(), rng.uniform, rng.choice([CARGO, METAL, PAINT, BAG])
    kind = rng.choice(
        ["pole", "fence", "block", "table", "door", "case", "balloons"], p=[0.25, 0.1, 0.17, 0.1, 0.15, 0.15, 0.08]
    )
    if kind == "pole":
        high, radius = u(1, 8), u(0.03, 0.2)
        body.tube([(0, 0, 0), (0, 0, high)], [radius, 0.8 * radius], material)
        if chance(rng, 0.4):
            body.box(-0.05, 0.05, u(0.2, 0.6), 0.7 * high, 0.7 * high + u(0.3, 0.9), INNER)
    elif kind == "fence":
        half, high = u(1, 5), u(0.7, 1.5)
        for z in (high, high / 2):
            body.tube([(-half, 0, z), (half, 0, z)], [0.035, 0.035], material)
        for post in range(7):
            body.tube([(half * (post / 3 - 1), 0, 0), (half * (post / 3 - 1), 0, high)], [0.03, 0.03], material)
    elif kind == "block":
        body.box(-u(0.15, 1.2), u(0.15, 1.2), u(0.15, 0.6), 0, u(0.3, 1.3), material)
    elif kind == "case":
        body.stack([(z, -(deep := u(0.12, 0.3)), deep, u(0.15, 0.3)) for z in (0, 0.1, u(0.3, 1))], BAG, u(0.1, 0.6))
    elif kind == "table":
        half = u(0.25, 0.9)
        body.box(-half, half, 0.6 * half, 0.7, 0.76, material)
        for x in (-half, half):
            body.box(x - 0.03, x + 0.03, 0.5 * half, 0, 0.7, METAL)
    elif kind == "door":
        body.box(-0.03, 0.03, u(0.35, 0.7), 0, u(1.9, 2.3), material)
        body.decal((-1, 1), (0, u(0, 0.3)), (u(0.2, 1.2), 1.8), material, rng.choice([GLASS, INNER]))
    else:
        for _ in range(rng.integers(1, 12)):
            body.ball((u(-0.3, 0.3), u(-0.3, 0.3), u(0.5, 2)), (0.14, 0.14, 0.17), rng.choice([PAINT, INNER, BAG]))
    return finished(body)
