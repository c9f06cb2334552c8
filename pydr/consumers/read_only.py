"""A mapping for frozen consumers, whose equations are cached on the promise that they never change."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

Value = TypeVar("Value")


class ReadOnlyMapping(Mapping[str, Value]):
    """A copy that cannot be changed. Unlike ``MappingProxyType`` it can be pickled, for a study's workers."""

    def __init__(self, given: Mapping[str, Value]) -> None:
        self._items = dict(given)

    def __getitem__(self, name: str) -> Value:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
