"""The examples in docstrings leave nothing behind: no file in the checkout, and no part."""

import pytest


@pytest.fixture(autouse=True)
def _examples_leave_nothing(request):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    from simstudy.config.plugins import plugin_scope

    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    with plugin_scope():
        yield
