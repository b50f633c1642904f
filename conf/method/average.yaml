# The methods that suit each sample, weighted by cross-validation: what analyze maps.
name: average
