"""The scene that the `synthetic` source plays."""

from __future__ import annotations

from edgetrack.sources.synthetic.actors import Actor, prop
from edgetrack.sources.synthetic.backdrops import STREET_HORIZON, street
from edgetrack.sources.synthetic.looks import car, lamp_post, person
from edgetrack.sources.synthetic.paint import BLACK, BLUE, BROWN, GREEN, NAVY, ORANGE, PURPLE, RED, WHITE
from edgetrack.sources.synthetic.scene import SyntheticScene


def plaza(size: tuple[int, int] = (640, 480), fps: float = 15, seed: int = 0) -> SyntheticScene:
    """In 24 s two people cross, two meet and walk on, and two cars go by. It starts and ends empty, so it loops.

    All six cross the whole frame: ids 1, 3 and 5 to the right, and 2, 4 and 6 to the left.
    """
    actors = [
        Actor(person(RED, NAVY), [(1, -0.05, 0.78), (9.5, 1.05, 0.82)], 0.27),
        Actor(person(BLUE, BROWN, BLACK), [(2, 1.05, 0.93), (10.5, -0.05, 0.89)], 0.28),
        Actor(car(WHITE), [(5.5, -0.18, 0.555), (9.5, 1.18, 0.555)], 0.23),
        Actor(person(PURPLE, NAVY), [(9, 1.05, 0.92), (13.5, 0.45, 0.86), (15, 0.45, 0.86), (19, -0.05, 0.95)], 0.26),
        Actor(person(GREEN, BLACK), [(10.5, -0.05, 0.8), (13.8, 0.38, 0.84), (15, 0.38, 0.84), (21, 1.05, 0.78)], 0.28),
        Actor(car(ORANGE), [(16, 1.18, 0.44), (20.5, -0.18, 0.44)], 0.23),
        prop(lamp_post(), 0.8, 0.97, 0.52),
    ]
    return SyntheticScene(actors, 24, size, fps, seed, backdrop=street, horizon=STREET_HORIZON)
