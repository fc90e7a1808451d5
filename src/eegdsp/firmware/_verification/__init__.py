"""Running chains and board programs on the targets, and comparing with Python."""
