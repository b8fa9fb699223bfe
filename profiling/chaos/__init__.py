"""The real daemon under random faults of its broker, its link, its camera and its own process."""
