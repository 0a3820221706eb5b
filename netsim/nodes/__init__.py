"""The SimPy processes, their clock and their backhaul. docs/protocol.md describes what they do."""
