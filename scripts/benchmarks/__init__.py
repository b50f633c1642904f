"""simstudy timed beside its peers. Run it with scripts/benchmark."""
