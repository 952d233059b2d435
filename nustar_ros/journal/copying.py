"""Copies of the navigator's objects as bytes, whatever their fields are.

They are pickles, which `restored` reads without importing or calling anything but the navigator's own code. What is
not the navigator's, such as its planner and its listeners, is left out. A generator can't be copied.
"""

import collections
import enum
import functools
import importlib
import io
import itertools
import pickle
import sys
import types
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

# The navigator and all that it is made of.
_FOLDERS = {"navigator", "execution", "control", "sensing", "routes", "fields", "models", "robot", "maps"}
_FOLDERS |= {"measure", "geometry", "errors"}
_KERNEL_ARRAYS = ("_memoryviewslice", "array")  # Cython's classes
_SHARED_FROM = 2**15  # bytes, from which a read-only array is referred to, and not copied


class Copy(NamedTuple):
    """A pickle, and the large constant arrays that it needs, in order."""

    data: bytes
    shared: list[pickle.PickleBuffer]


class Outside:
    """Stands in a copy for what was not the navigator's. Calling it does nothing."""

    def __call__(self, *arguments: object, **keywords: object) -> None:
        pass


def reference(key: object) -> None:
    """Stands in a copy for an object that whoever restores it has already."""


def is_inner(kind: Any) -> bool:
    """Whether a class or a function is the navigator's own."""
    return _is_inner_module(getattr(kind, "__module__", None) or "")


def copied(value: object, special: Callable[[Any], Any] = lambda _: None) -> Copy:
    """`special` may give an object's copy, in the form of `__reduce__`."""
    file, shared = io.BytesIO(), list[pickle.PickleBuffer]()

    def is_copied(buffer: pickle.PickleBuffer) -> bool:
        raw = buffer.raw()
        if is_shared := raw.readonly and raw.nbytes >= _SHARED_FROM:
            shared.append(buffer)
        return not is_shared

    pickler = _Pickler(file, 5, buffer_callback=is_copied)
    pickler.special, pickler.constants = special, _constants(len(sys.modules))
    pickler.dump(value)
    return Copy(file.getvalue(), shared)


def restored(
    file: io.BytesIO, shared: Iterator[bytes], resolve: Callable[[Any], Any] = lambda _: None
) -> Any:
    """The next copy in the file. `resolve` gives what each `reference` in it stands for."""
    unpickler = _Unpickler(file, buffers=shared)
    unpickler.resolve = resolve
    return unpickler.load()


class _Pickler(pickle.Pickler):
    special: Callable[[Any], Any]
    constants: Mapping[int, tuple[Any, ...]]

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if constant := self.constants.get(id(value)):
            return _constant, constant[1:]
        if kind is np.ndarray:
            return _reduced_array(value)
        if kind.__name__ in _KERNEL_ARRAYS and is_inner(kind):
            is_whole = kind.__name__ != "array" and np.shape(value.base) == value.shape
            return _same, (value.base if is_whole else np.asarray(value),)
        if special := self.special(value):
            return special
        if isinstance(value, enum.Enum):
            return kind, (value.value,)
        if callable(value) and kind is not functools.partial and not is_inner(kind):
            return _reduced_callable(value)
        if is_inner(kind) or kind in _PLAIN or kind in _ITERATORS:
            return NotImplemented
        return _reduced_library_object(value)


class _Unpickler(pickle.Unpickler):
    resolve: Callable[[Any], Any]

    def find_class(self, module: str, name: str) -> Any:
        if found := _TOOLS.get((module, name)):
            return self.resolve if found is reference else found
        found = vars(importlib.import_module(module)).get(name) if _is_inner_module(module) else None
        if not callable(found) or getattr(found, "__module__", None) != module:
            raise pickle.UnpicklingError(f"{module}.{name} is no part of the navigator")
        return found


@functools.lru_cache(maxsize=1024)
def _is_inner_module(name: str) -> bool:
    package, folder, *_ = *name.split("."), ""
    return package == "nustar_ros" and folder in _FOLDERS


@functools.lru_cache(maxsize=1)
def _constants(modules_loaded: int) -> dict[int, tuple[Any, ...]]:
    """The modules' own objects, by their ids. Code may compare with them by identity, so a copy must not have twins."""
    return {
        id(value): (value, module, name, index)
        for module in filter(_is_inner_module, list(sys.modules))
        for name, whole in list(vars(sys.modules[module]).items())
        if name.isupper()
        for index, value in (enumerate(whole) if type(whole) is tuple else [(None, whole)])
        if _is_constant(value)
    }


def _is_constant(value: object) -> bool:
    return isinstance(value, np.ndarray) or (is_inner(type(value)) and not isinstance(value, enum.Enum))


def _constant(module: str, name: str, index: int | None) -> Any:
    value: Any = vars(importlib.import_module(module))[name] if _is_inner_module(module) else None
    if not _is_constant(value := value if index is None else value[index]):
        raise pickle.UnpicklingError(f"{module}.{name} is no constant of the navigator")
    return value


def _reduced_callable(value: Any) -> Any:
    if isinstance(value, types.MethodType):
        owner = value.__self__
        return (_method, (owner, value.__name__)) if is_inner(type(owner)) else (Outside, ())
    if is_inner(value) and isinstance(value, types.FunctionType) and "<" in value.__qualname__:
        code, cells = value.__code__, [cell.cell_contents for cell in value.__closure__ or ()]
        place = value.__module__, code.co_qualname, code.co_firstlineno
        return _nested_function, (*place, value.__defaults__, cells)
    name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "")
    return NotImplemented if is_inner(value) or name in _TOOLS else (Outside, ())


def _method(owner: object, name: str) -> Any:
    method = getattr(owner, name)
    if not isinstance(method, types.MethodType) or not is_inner(method.__func__):
        raise pickle.UnpicklingError(f"{name} is no method of the navigator")
    return method


def _nested_function(module: str, name: str, line: int, defaults: Any, cells: list[object]) -> Any:
    if not _is_inner_module(module):
        raise pickle.UnpicklingError(f"{module} is no part of the navigator")
    home: Any = importlib.import_module(module)
    codes = [home.__loader__.get_code(module)]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
    named = (each for each in codes[1:] if each.co_qualname == name)
    code = min(named, key=lambda each: abs(each.co_firstlineno - line))
    return types.FunctionType(code, vars(home), None, defaults, tuple(map(types.CellType, cells)))


def _reduced_array(array: NDArray[Any]) -> Any:
    """A view stays one, since writing to it changes its base."""
    kind, base = dtype_to_descr(array.dtype), array.base
    if isinstance(base, np.ndarray) and base.flags.forc and array.size:
        return _view, (base, kind, array.shape, array.ctypes.data - base.ctypes.data, array.strides)
    whole: Any = array if array.flags.forc else array.copy()
    order = "F" if array.flags.fnc else "C"
    return _array, (
        pickle.PickleBuffer(whole),
        kind,
        array.shape,
        order,
    )


def _numbers(kind: Any) -> np.dtype[Any]:
    dtype = descr_to_dtype(kind)
    if dtype.hasobject:
        raise pickle.UnpicklingError("an array holds other things than numbers")
    return dtype


def _array(data: bytes, kind: Any, shape: tuple[int, ...], order: Any) -> NDArray[Any]:
    return np.ndarray(shape, _numbers(kind), data, order=order)


def _view(base: NDArray[Any], kind: Any, shape: tuple[int, ...], offset: int, strides: Any) -> NDArray[Any]:
    return np.ndarray(shape, _numbers(kind), base.ravel("K"), offset, strides)


def _scalar(kind: str, value: complex) -> Any:
    return _numbers(kind).type(value)


def _same(value: object) -> object:
    return value


def _random(state: dict[str, Any]) -> np.random.Generator:
    generator = np.random.default_rng()
    generator.bit_generator.state = state
    return generator


def _reduced_library_object(value: Any) -> Any:
    if isinstance(value, np.generic):
        return _scalar, (value.dtype.str, value.item())
    if isinstance(value, itertools.count):
        return itertools.count, (int(repr(value).removeprefix("count(").removesuffix(")")),)
    if isinstance(value, weakref.WeakKeyDictionary):
        return weakref.WeakKeyDictionary, (), None, None, iter(list(value.items()))
    if hasattr(value, "bit_generator"):
        return _random, (value.bit_generator.state,)
    if type(value).__module__.startswith("nustar_ros."):
        return Outside, ()
    raise pickle.PicklingError(f"the navigator holds a {type(value).__name__}, which can't be copied")


_PLAIN = {complex, slice, range, map, functools.partial}
_PLAIN |= {collections.deque, collections.defaultdict, collections.OrderedDict, collections.Counter}
_ITERATORS = {type(iter(())), type(iter([])), type(iter(range(0)))}
# All that a copy may call, but for the navigator's own code.
_BUILDERS: list[Any] = [
    Outside,
    reference,
    _constant,
    _method,
    _nested_function,
    _array,
    _view,
    _scalar,
    _same,
]
_BUILDERS += [_random, iter, int, float, list, dict, set, itertools.count, weakref.WeakKeyDictionary, *_PLAIN]
_TOOLS = {(each.__module__, each.__qualname__): each for each in _BUILDERS}
