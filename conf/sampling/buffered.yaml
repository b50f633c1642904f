# Each site is predicted from those beyond the radius.
name: buffered
radius: 10.0
keep: 0.5
