# The posterior of a Poisson GLMM, by MCMC.
name: mcmc
