"""A board's bytes as they came: binary, with a journal, or as a hex dump."""
