"""Whole firmware for Arduino and AVR boards: exporting, simulating and checking it."""
