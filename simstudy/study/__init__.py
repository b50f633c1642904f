"""From a config to stored scores: design, runner, store."""
