"""The classes that nbgrader_config.py plugs into nbgrader's own commands."""
