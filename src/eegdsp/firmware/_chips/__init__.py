"""Whole AVR chips: building their firmware, and running it in simavr."""
