"""A synthetic world whose users follow the model, written out as raw tweets."""
