"""What is done to a survey before it is modelled."""
