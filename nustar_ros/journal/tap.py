"""Notices all that is done to the navigator from outside, so that no input has to be declared.

Its parts are the changeable objects that public attributes lead to. Between calls, each is of a subclass that reports
the calls of its public methods and the setting of its attributes. Within a call they have their own classes, so what
they do to each other is not reported, and costs nothing. A public list, set or dict that has changed between two calls
is reported as if it had been set.
"""

import enum
import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any

from nustar_ros.journal.copying import is_inner
from nustar_ros.journal.faults import guarded

# The attributes that lead from the navigator to a part.
Address = tuple[str, ...]
# Is told a part's address, its method's name, the arguments and the keywords, before a call.
Witness = Callable[[Address, str, tuple[Any, ...], dict[str, Any]], None]

_COLLECTIONS = (list, set, dict)
_set_class = vars(object)["__class__"].__set__


def part_at(root: object, address: Address) -> Any:
    return functools.reduce(lambda owner, name: vars(owner)[name], address, root)


class Tap:
    """Make it before anything keeps a bound method of a part.

    Attributes:
        addresses: Of the parts, by their ids.
    """

    def __init__(self, root: object, witness: Witness) -> None:
        self._root, self._witness, self._inside = root, witness, False
        self._tapped_class: Callable[[type], type] = functools.cache(self._make_class)
        self._find_parts()
        self.__exit__()

    def __enter__(self) -> None:
        """Within a `with` block, nothing is reported."""
        self._inside = True
        for part, own, _ in self._parts:
            _set_class(part, own)
        for address, fields, name, items in self._collections:
            if _has_changed(fields.get(name), items):
                self._witness(address, "__setattr__", (name, fields.get(name)), {})

    def __exit__(self, *_: object) -> None:
        for fields, name, value in self._links:
            if fields.get(name) is not value:
                self._find_parts()
                break
        for _address, fields, name, items in self._collections:
            items[:] = _items(fields.get(name))
        self._inside = False
        for part, _own, tapped in self._parts:
            _set_class(part, tapped)

    def _find_parts(self) -> None:
        """`_links` are the attributes that hold a part or may come to."""
        parts, self.addresses = [self._root], dict[int, Address]({id(self._root): ()})
        self._links: list[tuple[dict[str, Any], str, object]] = []
        self._collections: list[tuple[Address, dict[str, Any], str, list[object]]] = []
        for part in parts:
            address, fields = self.addresses[id(part)], vars(part)
            for name, value in ((name, value) for name, value in fields.items() if name[0] != "_"):
                if type(value) in _COLLECTIONS:
                    self._collections.append((address, fields, name, []))
                elif value is None or _is_part(value):
                    self._links.append((fields, name, value))
                    if value is not None and id(value) not in self.addresses:
                        self.addresses[id(value)] = (*address, name)
                        parts.append(value)
        self._parts: list[tuple[object, type, type]] = []
        for part in parts:
            with guarded():
                own, tapped = type(part), self._tapped_class(type(part))
                _set_class(part, tapped)
                self._parts.append((part, own, tapped))

    def _make_class(self, own: type) -> type:
        public = [name for name in dir(own) if name[0] != "_"]
        names = [name for name in public if inspect.isfunction(inspect.getattr_static(own, name))]
        methods = {name: self._reporting(name, getattr(own, name)) for name in (*names, "__setattr__")}
        return type(own.__name__, (own,), methods | {"__module__": own.__module__, "__slots__": ()})

    def _reporting(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def call(part: object, /, *arguments: Any, **keywords: Any) -> Any:
            address = self.addresses.get(id(part))
            if self._inside or address is None:
                return method(part, *arguments, **keywords)
            with self:
                self._witness(address, name, arguments, keywords)
                return method(part, *arguments, **keywords)

        return call


def _items(collection: Any) -> Any:
    if type(collection) is dict:
        return [*collection, *collection.values()]
    return collection if type(collection) in _COLLECTIONS else ()


def _has_changed(collection: object, before: list[object]) -> bool:
    items = _items(collection)
    return len(items) != len(before) or any(map(operator.is_not, items, before))


def _is_part(value: Any) -> bool:
    if not is_inner(type(value)) or isinstance(value, tuple | enum.Enum | Exception):
        return False
    settings = getattr(value, "__dataclass_params__", None)
    return hasattr(value, "__dict__") and not (settings and settings.frozen)
