# Random parents, each with children among the nodes around it.
name: families
size: 169
parents: 13
radius: 20.0
