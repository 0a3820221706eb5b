"""A slot's allocation and its transmission, the scheduler for equal air time, the queues, and the rate
history.
"""
