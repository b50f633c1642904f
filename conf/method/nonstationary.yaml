# REML with a range and a sill that change smoothly in space.
name: nonstationary
