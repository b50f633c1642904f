# Nodes drawn with probability proportional to exp(preference × by).
name: cox
size: 169
preference: 0.0
by: signal
replace: false
