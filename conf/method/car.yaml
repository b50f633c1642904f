# A Gaussian conditional autoregression on the lattice.
name: car
family: gaussian
