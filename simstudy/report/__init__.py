"""From a stored Dataset to tables, figures and a page."""
