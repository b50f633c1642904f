# The sites listed in a file. Set sampling.path.
name: sites
