"""How options are declared, and what users type for them is read."""
