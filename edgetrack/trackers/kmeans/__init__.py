"""The default tracker. `tracker.py` holds one frame's steps in order, and each step has a module."""
