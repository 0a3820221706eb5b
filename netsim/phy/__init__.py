"""Beams, the gains between cells and groups, and each link's SINR and achievable rate."""
