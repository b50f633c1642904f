# The sample mean everywhere.
name: mean
