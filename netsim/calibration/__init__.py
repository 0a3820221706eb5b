"""The large-scale calibration of 3GPP TR 38.901, clause 7.8.1."""
