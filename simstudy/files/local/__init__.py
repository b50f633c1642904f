"""Opening files on this machine, and those inside archives."""
