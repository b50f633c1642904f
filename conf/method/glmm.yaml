# A Poisson GLMM with a spatial random effect and a nugget.
name: glmm
family: poisson
nugget: true
