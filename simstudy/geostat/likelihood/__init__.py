"""Kriging as a linear mixed model, y = Xβ + Hα + ε (Wikle & Royle)."""
