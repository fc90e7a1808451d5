"""Writing a chain as C."""
