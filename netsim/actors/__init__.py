"""The SimPy processes and the messages between them. docs/protocol.md tells the story."""
