"""The numbers that methods estimate: one file for each estimand."""
