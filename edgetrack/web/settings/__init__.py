"""What the Settings view may see of the config, and change in it."""
