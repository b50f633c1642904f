# Universal kriging with a linear trend, under the residuals' variogram.
kriging: {trend: linear}
