# A Poisson GLMM that learns from the counts of other species.
name: joint_glmm
