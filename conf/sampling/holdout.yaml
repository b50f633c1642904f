# A random tenth of the sites is predicted from the rest.
name: holdout
share: 0.1
