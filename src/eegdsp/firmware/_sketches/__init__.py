"""A chain as an Arduino sketch, and the check of a board that runs it."""
