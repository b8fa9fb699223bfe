"""Points and polygons, in fractions of the frame."""

from __future__ import annotations

Polygon = list[list[float]]
