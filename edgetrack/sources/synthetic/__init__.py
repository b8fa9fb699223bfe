"""Seeded scenes with exact labels: the `synthetic` source, and what the tests' scenes are built from."""
