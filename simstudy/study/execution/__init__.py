"""Runs what a study's folder lacks, on this machine's cores or on a cluster."""
