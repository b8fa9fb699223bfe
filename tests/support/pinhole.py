"""An ideal camera above flat ground, to put things of known size and speed into a picture."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Pinhole:
    height_m: float
    tilt_deg: float
    focal: float = 1.2  # in frame heights
    aspect: float = 4 / 3

    def project(self, x, y, z=0.0):
        """From metres to the right, ahead and up, to fractions of the frame."""
        sine, cosine = math.sin(math.radians(self.tilt_deg)), math.cos(math.radians(self.tilt_deg))
        below = self.height_m - z
        depth = y * cosine + below * sine
        return 0.5 + self.focal * x / depth / self.aspect, 0.5 + self.focal * (below * cosine - y * sine) / depth

    @property
    def horizon(self):
        return 0.5 - self.focal * math.tan(math.radians(self.tilt_deg))
