"""Recipes that fit a sample and predict at targets."""
