# Ordinary kriging under a separable space-time model.
name: space_time
