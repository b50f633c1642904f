# Exponential, with a range of the default field's side.
model: exponential
range: 96.0
