# Lognormal kriging of count + 0.5.
prepare: [{name: log, shift: 0.5}]
