# Nodes scattered about random centres, whatever their values.
name: clustered
size: 169
clusters: 13
spread: 6.0
