"""Do the declared requirements hold, on every system and Python that is supported?"""
