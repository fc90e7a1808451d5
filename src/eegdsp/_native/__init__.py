"""Cython bindings: argument checks and calls into csrc/."""
