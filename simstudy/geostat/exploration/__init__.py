"""What a survey is like, as far as that bears on the choice of a method."""
