"""From whatever a user calls an instance to a City."""

from pathlib import Path
from typing import Any

from jitney.errors import InputError
from jitney.instances import json_format
from jitney.instances.city import City

DATA = Path(__file__).with_name("data")
BUNDLED = ("nalasopara",)


def load(source: Any, **overrides: float | None) -> City:
    """A city from a path, a bundled name or a City. Keywords such as `drivers=500` override its scalars."""
    given = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(source, City):
        return source.replace(**given) if given else source
    path = Path(source)
    if not path.is_file() and source in BUNDLED:
        path = DATA / f"{source}.json"
    if not path.exists():
        raise InputError(f"{source} is neither a file nor a bundled city ({', '.join(BUNDLED)}).")
    data = json_format.read_json(path)
    try:
        return json_format.from_dict(data, path.stem, **given)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
