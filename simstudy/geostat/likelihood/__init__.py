"""Kriging as a linear mixed model, y = Xβ + Hα + ε. Equation numbers are Wikle and Royle's.

The search for a maximum, which every likelihood in `geostat` shares, is told as a climb. A *point*
has a coordinate on each *axis* of a `SearchSpace`. Its *height* is the log-likelihood there, and a
`Terrain` gives heights and slopes. A *sketch* is a cheap approximate likelihood, which only
chooses where a climb starts. To follow a fit, begin at `estimation.estimate_model`.
"""
