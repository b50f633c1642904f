# Each site is predicted from the others, under one model fitted to all.
name: leave_one_out
refit: false
