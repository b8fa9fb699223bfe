"""Solid models of what passes a camera. Lengths are in metres: x is forwards, y to the left and z up."""
