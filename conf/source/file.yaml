# An exhaustive data set or a survey as the truth. Set source.path, and source.x, y and value.
name: file
