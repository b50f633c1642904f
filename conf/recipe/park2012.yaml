# Transform counts, clean their outliers date by date, and see whether that helps.
name: park2012
threshold: null  # M on the transformed scale; by default from the paper's appendix
transforms:
  log: {name: log, shift: 0.5, back: plain}
  fourth_root: {name: power, power: 0.25, shift: 0.5, back: plain}
models: [spherical, exponential, gaussian]
lags: {min_pairs: 30}
