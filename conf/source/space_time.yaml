# A field at several times, with a separable covariance.
name: space_time
nodes: [9, 9]
spacing: 12.0
times: 6
time_range: 6.0
