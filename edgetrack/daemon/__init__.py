"""Wires sources, pipelines and sinks together, and keeps them running."""
