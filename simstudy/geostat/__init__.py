"""The mathematics. It takes arrays, and knows nothing of files, configs, plots or workers."""
