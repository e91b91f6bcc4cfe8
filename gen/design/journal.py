"""The results of a long job's finished steps, so that it can go on after an interruption."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import msgspec

Item = TypeVar("Item")
Result = TypeVar("Result")


def _plain(value: Any) -> Any:
    return msgspec.to_builtins(value, enc_hook=lambda number: number.item())


def digest_of(key: Any) -> str:
    return hashlib.sha256(msgspec.json.encode(_plain(key), order="sorted")).hexdigest()[:20]


@dataclass(frozen=True)
class Journal:
    """A step must give the same for the same key. By default nothing is saved."""

    entries: dict[str, Any] = field(default_factory=dict)
    save: Callable[[dict[str, Any]], None] = lambda entries: None

    def recall_each(
        self,
        step: Any,
        items: Sequence[Item],
        kind: type[Result],
        work_out: Callable[[list[Item]], Iterable[Result]],
    ) -> Iterator[Result]:
        """`work_out` gets the items that are still to do, so it can do several at once."""
        names = [digest_of((step, item)) for item in items]
        missing = {
            name: item for name, item in zip(names, items, strict=True) if name not in self.entries
        }
        fresh = iter(work_out([*missing.values()]) if missing else ())
        for name in names:
            if name not in self.entries:
                self.entries[name] = _plain(next(fresh))
                self.save(self.entries)
            # From the entry even when it is new, so that an interruption can change nothing.
            yield msgspec.convert(self.entries[name], kind)

    def recall(self, step: Any, kind: type[Result], work_out: Callable[[], Result]) -> Result:
        return next(self.recall_each(step, [None], kind, lambda _: [work_out()]))
