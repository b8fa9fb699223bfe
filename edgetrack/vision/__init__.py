"""Appearance, shape and motion: maths without policy."""
