"""Compiled searches for a slot's groups, and the turn counts that they work from."""
