"""Spatial generalised linear mixed models.

`laplace.py` fits a `Family` of counts together with any random effect that meets the protocol in
`effects.py`. Each `*_field.py` is such an effect. To follow a fit, begin at `glmm/fit.py`.
"""
