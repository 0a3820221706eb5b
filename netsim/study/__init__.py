"""Sweeps: a grid of scenarios over many drops, on many cores."""
