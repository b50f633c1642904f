"""Which sites to take and which to hold out: the mathematics of sampling designs."""
