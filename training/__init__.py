"""Makes the reader's weights from drawn pictures alone. See docs/reader.md."""
