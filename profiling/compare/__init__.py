"""Every tracker, background and single-object tracker, side by side with their peers."""
