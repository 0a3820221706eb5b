"""What the user asks for: the keys, their limits, and the files that carry them."""
