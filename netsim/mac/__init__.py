"""A slot's allocation and transmission, the equal-air-time scheduler, the queues and the rate history."""
