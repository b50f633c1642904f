"""Checks the advice of `simstudy analyze` against values that it did not see."""
