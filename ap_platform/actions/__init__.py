"""What a person asks for. The command line and the Python interface both call these."""
