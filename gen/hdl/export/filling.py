"""The files in `templates/`, in which @name stands for a value."""

from importlib.resources import files
from string import Template


class _Template(Template):
    delimiter = "@"


def fill(name: str, **values: object) -> str:
    text = (files(__package__) / "templates" / f"{name}.in").read_text("utf-8")
    return _Template(text).substitute(values)
