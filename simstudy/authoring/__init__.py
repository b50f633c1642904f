"""Help with writing a study: templates, and a description of every key."""
