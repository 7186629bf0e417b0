"""The study's labels and fits, beside outside figures."""
