# Exponential, with a range of a quarter of the default field's side.
model: exponential
range: 24.0
