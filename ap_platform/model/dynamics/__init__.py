"""Where opinion goes, given the parameters."""
