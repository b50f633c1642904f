# Exponential, with a range of half the default field's side.
model: exponential
range: 48.0
