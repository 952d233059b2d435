"""Looking things up in a ROS 2 parameter file, however it nests or dots its names."""

from collections.abc import Iterator, Mapping
from typing import Any


class Parameters(dict[str, Any]):
    """Those of a node, or of one of its plug-ins. It notes which are looked up, so that the rest can be named."""

    def __init__(self, values: Mapping[str, Any], group: str = "", read: set[str] | None = None) -> None:
        super().__init__(values)
        self.group, self.read = group, set() if read is None else read

    def __getitem__(self, key: str) -> Any:
        self.read.add(self.group + key)
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is get)

    def named(self, *names: str) -> list[tuple[str, Any]]:
        """Those with one of these last names, however deep they are nested."""
        return [(name, self[key]) for key in self if (name := key.rpartition(".")[2]) in names]

    def unread(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if self.group + key not in self.read}


class ParameterFile:
    """Where the file has sections for several robots, those of `namespace` count.

    Attributes:
        nodes: Each node's parameters by their dotted names, with those that `/**` gives to all.
    """

    def __init__(self, values: Mapping[str, Any], namespace: str = "") -> None:
        sections, own = list(_sections(values, ())), namespace.strip("/").split("/")
        if any(list(path[: len(own)]) == own for path, _ in sections):
            sections = [each for each in sections if list(each[0][: len(own)]) == own or "**" in each[0]]
        self._shared = Parameters(
            {key: value for path, given in sections if path[-1] == "**" for key, value in given}
        )
        nodes: dict[str, dict[str, Any]] = {}
        # A node's own section comes before a wildcard's, and else the first one counts.
        for path, given in sorted(sections, key=lambda each: "**" in each[0]):
            nodes[path[-1]] = dict(given) | nodes.get(path[-1], {})
        self.nodes = {node: Parameters(self._shared | given) for node, given in nodes.items()}

    def __getitem__(self, node: str) -> Parameters:
        return self.nodes.get(node, self._shared)


def under(parameters: Parameters, group: str) -> Parameters:
    """The parameters of one plug-in, layer or source, without its name."""
    prefix = f"{group}."
    values = {key.removeprefix(prefix): value for key, value in parameters.items() if key.startswith(prefix)}
    return Parameters(values, parameters.group + prefix, parameters.read)


def class_of(plugin: Parameters, usual: str = "") -> str:
    """The name of a plug-in's class, without its package."""
    return str(plugin.get("plugin", usual)).replace("/", ":").rpartition(":")[2]


def names_in(value: object) -> list[str]:
    """A list of names, which may be written as one text with spaces."""
    return list(map(str, value if isinstance(value, list) else str(value or "").split()))


def _sections(
    values: Mapping[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[tuple[str, Any]]]]:
    for key, value in values.items():
        if key == "ros__parameters" and path and isinstance(value, dict):
            yield path, list(_flattened(value))
        elif isinstance(value, dict):
            yield from _sections(value, (*path, *filter(None, key.split("/"))))


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
