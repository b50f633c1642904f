"""The fast versions of the functions in the folder above. Nothing else imports numba."""
