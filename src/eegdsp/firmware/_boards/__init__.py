"""The board programs of csrc/firmware."""
