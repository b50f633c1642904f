# The workers of the Dask scheduler at engine.address.
name: dask
address: null
