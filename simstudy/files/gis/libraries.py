"""The optional libraries, imported when they are first needed."""

from importlib import import_module
from typing import Any

from simstudy.errors import InputError

INSTALL = 'pip install "simstudy[gis]"'


def library(name: str, purpose: str = "this") -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs the GIS libraries: {INSTALL}") from None


def is_installed(name: str) -> bool:
    try:
        return bool(library(name))
    except InputError:
        return False
