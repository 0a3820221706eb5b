"""A slot's allocation, the scheduler for equal air time, the queues, and the rates that were delivered."""
