"""JSON and YAML: the one record of a document that describes a matrix."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gen.codes.formats.containers.request import Reading
from sim.common.errors import InputError

_YAML_TABLE = re.compile(
    r"""(?m)^[ \t]*+["']?[\w.-]++["']?:[ \t]*+(?:#.*)?"""
    r"""(?:\s*+\[\s*+[\[{]|\n(?:\s*+#.*)*+\s*+- *+[-\[{a-z])"""
)
SPARSE_COLUMNS = "colptr"


class Record(NamedTuple):
    """A mapping, and its key that holds the matrix."""

    fields: dict[Any, Any]
    key: str


def _yaml(text: str) -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        def compose_node(self, parent: Any, index: Any) -> Any:
            # A few aliases of aliases can stand for more than fits in memory.
            if self.check_event(yaml.AliasEvent):
                raise InputError(f"line {self.line + 1}: YAML aliases are not read; write it out")
            return super().compose_node(parent, index)

        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            keys = [key.value for key, _ in node.value]
            if len(mapping := super().construct_mapping(node, deep)) < len(keys):
                raise InputError(f"line {node.start_mark.line + 1}: a key below it comes twice")
            return mapping

    try:
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        if "sm_array" not in text:
            return None
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        raise InputError(f"line {mark.line + 1 if mark else 1}: bad YAML: {cause}") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise InputError("a key of this JSON comes twice")
    return mapping


def _parsed(text: str) -> Any:
    try:
        if not re.match(r'\s*+\{\s*+"[^"\n]*+"\s*+:', text):
            return _yaml(text) if ":" in text and _YAML_TABLE.search(text) else None
        return json.JSONDecoder(object_pairs_hook=_unique).decode(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: bad JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it holds a value that cannot be read: {str(error)[:80]}") from None


def _records(fields: dict[Any, Any], path: str) -> Iterator[tuple[str, Record]]:
    for key, value in fields.items():
        name = f"{path}.{key}".lstrip(".")
        if isinstance(value, dict):
            yield from _records(value, name)
        elif key == SPARSE_COLUMNS or (
            isinstance(value, list) and value and all(isinstance(x, list | dict) for x in value)
        ):
            named_by_code = path and key in ("sm_array", SPARSE_COLUMNS)
            yield path if named_by_code else name, Record(fields, key)


def chosen_record(text: str, reading: Reading) -> Record | None:
    """None if the text is no document that holds a matrix."""
    document = _parsed(text)
    if not isinstance(document, dict) or not (records := dict(_records(document, ""))):
        return None
    return records[reading.choose(list(records), "matrices")]
