# Every second node.
name: grid
step: 2
