"""Pure decisions: who is served, and which small cells transmit."""
