# Each site is predicted from about as far away as a map's targets would be.
name: nndm
radius: null
keep: 0.5
