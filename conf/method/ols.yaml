# Ordinary least squares, on the terms of kriging.trend.
name: ols
