"""From a survey to a study of data like it."""
