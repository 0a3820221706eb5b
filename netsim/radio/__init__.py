"""Pure maths. Three nouns carry the model: `cells`, `gains` and `links`.

Powers are linear and relative to the noise, which is 1. A place is the complex number x + jy, in metres.
"""
