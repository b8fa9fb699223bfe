"""The live view and editor: one static page, and the few routes that it calls."""
