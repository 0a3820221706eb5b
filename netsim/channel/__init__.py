"""Propagation, antennas, covariances and fading. Gains are linear, and powers are relative to the noise."""
