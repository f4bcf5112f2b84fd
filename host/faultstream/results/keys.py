"""Marks for the fields of a result. Without one, a field is a JSON key unless it is None."""

ALWAYS = {"json": "always"}
NEVER = {"json": "never"}
