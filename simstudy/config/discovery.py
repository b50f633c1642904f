"""Importing this registers every built-in part, so a new one needs only a file of its own."""

import pkgutil
from importlib import import_module

from simstudy.registry import register

__all__ = ["register"]

for _package in map(
    import_module, ("simstudy.simulation", "simstudy.methods", "simstudy.evaluation")
):
    for _module in pkgutil.walk_packages(_package.__path__, f"{_package.__name__}."):
        import_module(_module.name)
