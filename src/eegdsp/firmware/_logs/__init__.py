"""Comparing a log from real hardware with Python, and finding why it differs."""
