"""A type hint taken apart, as far as a config can tell its forms apart."""

from dataclasses import is_dataclass
from types import GenericAlias, NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from simstudy.authoring.forms import Labelled, NameOf, part
from simstudy.registry import PartOf


def alternatives(hint: Any) -> list[Any]:
    """The forms that a value may take. Unions are flattened, and a part gives its marker.

    A tuple of any length is a list, or one item alone.

    >>> alternatives(tuple[int, ...] | None)
    [<class 'int'>, list[int], <class 'NoneType'>]
    """
    origin, inner = get_origin(hint), get_args(hint)
    forms: list[Any] = [hint]
    if origin in (Union, UnionType):
        forms = [form for own in inner for form in alternatives(own)]
    elif origin is tuple and inner[1:] == (...,):
        forms = [*alternatives(inner[0]), GenericAlias(list, inner[0])]
    elif origin is Annotated and isinstance(inner[1], PartOf) and inner[1].several:
        forms = alternatives(GenericAlias(tuple, (part(inner[1].kind), ...)))
    elif origin is Annotated and isinstance(inner[1], PartOf | NameOf | Labelled):
        forms = [inner[1], *(own for own in get_args(inner[0]) if own is NoneType)]
    return [form for place, form in enumerate(forms) if form not in forms[:place]]


def is_section(form: Any) -> bool:
    """Whether it is a class of options."""
    return isinstance(form, type) and is_dataclass(form)
