"""Comparing Python with emulated CPUs, logs from hardware and users' own code."""
