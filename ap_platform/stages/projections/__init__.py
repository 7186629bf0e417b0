"""Where opinion is heading, and how the fits have held up over time."""
