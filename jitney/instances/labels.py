"""Per-route figures that carry labels, such as a pandas Series or a dict, put into the city's order."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from jitney._support.arrays import Names
from jitney._support.text import listed
from jitney.errors import InputError, warn


def labels_of(values: Any) -> list[Any] | None:
    """The keys of a mapping or the index of a Series. None for anything else, which has only positions."""
    if isinstance(values, Mapping):
        return list(values)
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(values, pandas.Series):
        return None
    index = values.index
    return (index.get_level_values("route") if "route" in index.names else index).tolist()


def by_route(key: str, values: Any, names: Names, rows: Sequence[Any] | None = None) -> Any:
    """Put labelled figures into the order of the routes. Figures without labels come back as they are.

    Args:
        key: What the figures are, for messages.
        values: A Series, a mapping, or anything without labels.
        names: The routes' names.
        rows: The index of the Series that the names came from. Figures with those labels follow it.

    Raises:
        InputError: If the labels name some routes but not all, or one of them twice.
    """
    labels = labels_of(values)
    if labels is None:
        return values
    is_mapping = isinstance(values, Mapping)
    items = list(values.values()) if is_mapping else values.to_numpy()
    counting = list(range(len(names)))
    # pandas numbers the rows of a table by default. Those numbers name nothing, even if routes are called 1, 2, 3.
    numbered = not is_mapping and "route" not in values.index.names
    if numbered and labels == (counting if rows is None else list(rows)):
        return items
    texts, known = [_as_name(label) for label in labels], set(names.tolist())
    if numbered and rows is not None and Counter(labels) == Counter(set(rows)) and len(labels) == len(names):
        return _ordered(items, labels, rows)
    if set(texts) == known and len(texts) == len(known):
        return _ordered(items, texts, names)
    if numbered and labels == counting:
        return items
    if is_mapping or (known.intersection(texts) and not (numbered and set(labels) == set(counting))):
        raise InputError(f"{key}: {_mismatch(texts, names)}. Give each route once, under its own name.")
    if len(labels) == len(names):
        warn(
            f"the labels of {key} ({listed(labels, 3)}) are not the routes' names, so it is read by position. "
            "Index it by route name, or pass its .to_numpy() if the order is right."
        )
    return items


def _as_name(label: Any) -> str:
    """A route called "7" has the label 7, or 7.0, once pandas has read it from a table."""
    return str(label).removesuffix(".0") if isinstance(label, Real) else str(label)


def _ordered(items: Any, labels: Sequence[Any], wanted: Any) -> Any:
    position = {label: i for i, label in enumerate(labels)}
    order = [position[label] for label in wanted]
    return [items[i] for i in order] if isinstance(items, list) else items[order]


def _mismatch(labels: Sequence[str], names: Names) -> str:
    counts, known = Counter(labels), set(names.tolist())
    faults = {
        "the city has no route {}": [label for label in counts if label not in known],
        "there is no figure for {}": [name for name in names if name not in counts],
        "{} is there more than once": [label for label, count in counts.items() if count > 1],
    }
    return ", and ".join(words.format(listed(which)) for words, which in faults.items() if which)
