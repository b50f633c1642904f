import pytest

from simstudy import registry
from simstudy.config.plugins import plugin_scope


@pytest.fixture(scope="module", autouse=True)
def _only_shipped_parts():
    """The manual's examples leave parts of their own registered."""
    with plugin_scope():
        registry.replace_user_parts({})
        yield
