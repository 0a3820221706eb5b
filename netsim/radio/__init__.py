"""Pure maths: layout, path gain, one-ring covariances, JSDM beams and link rates.

Powers are linear and relative to the noise, which is 1. Cell 0 is the macro.
"""
