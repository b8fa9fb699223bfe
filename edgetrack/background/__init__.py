"""Which pixels differ from the empty scene."""
