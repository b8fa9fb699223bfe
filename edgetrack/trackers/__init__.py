"""From blobs to objects that keep their identity."""
