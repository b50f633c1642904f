"""The variables that hold estimates, and their names as flat columns of a replicate's record."""

VARIABLES = ("estimate", "standard_error", "estimate_lower", "estimate_upper", "true_value")
"""In the results, each has the dimension `estimand`."""


def column_name(variable: str, label: str) -> str:
    """No score can have such a name, as it is no identifier."""
    return f"{variable}:{label}"


def variable_and_label(column: str) -> tuple[str, str]:
    """The label is empty for a score or a parameter."""
    variable, _, label = column.partition(":")
    return variable, label
