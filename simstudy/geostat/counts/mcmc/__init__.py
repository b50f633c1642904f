"""The posterior of a spatial GLMM, by Markov chain Monte Carlo."""
