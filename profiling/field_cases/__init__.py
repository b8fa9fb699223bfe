"""What goes wrong before real cameras, as seeded scenes, each with its right value. The tests play the short forms."""
