from scripts.config_reference import PAGE, reference


def test_the_reference_of_the_keys_is_current():
    """If this fails, run scripts/config_reference.py."""
    assert PAGE.read_text(encoding="utf-8") == reference()
