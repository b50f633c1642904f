# Nodes drawn at random.
name: random
size: 169
