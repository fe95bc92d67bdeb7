"""Small frozen records that read both as `record.field` and as `record["field"]`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any


def optional() -> Any:
    """A record's field that is None by default, and is then left out of its keys and its JSON."""
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True, eq=False)
class Record(Mapping[str, Any]):
    """The base of the records that appear as objects in JSON."""

    def __getitem__(self, key: str) -> Any:
        known = self.__dataclass_fields__.get(key)
        if known is None or (known.metadata and getattr(self, key) is None):
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return (
            each.name for each in fields(self) if not each.metadata or getattr(self, each.name) is not None
        )

    def __len__(self) -> int:
        return sum(1 for _ in self)
