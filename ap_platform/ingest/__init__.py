"""From tweet archives of any collector to one schema, with every line accounted for."""
