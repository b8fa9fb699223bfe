"""Changing the config file, and keeping its comments and layout."""
