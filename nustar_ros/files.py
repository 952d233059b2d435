"""Reading YAML as people really save it, and writing files that are never left half done."""

import contextlib
import fcntl
import itertools
import json
import os
import re
import shutil
import uuid
import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar, TextIO

import yaml

from nustar_ros.checks import BOOLEANS, DECIMAL
from nustar_ros.errors import InputError, NustarError, NustarWarning

MAX_YAML_BYTES = 1_000_000
MAX_YAML_VALUES = 100_000

_TAG = "tag:yaml.org,2002:"
_LOOSE_NO_BREAK_SPACE = re.compile(r"(?<!\w)\xa0|\xa0(?!\w)")


def write_atomically(
    path: str | os.PathLike[str], data: bytes | str | Iterable[str], temporary: Path | None = None
) -> None:
    """Write `data` (text as UTF-8, perhaps in parts), so that a reader finds the old file or the whole new one.

    A writer that names the `temporary` file can clear it away after a kill.
    """
    parts = [data] if isinstance(data, bytes) else map(str.encode, [data] if isinstance(data, str) else data)
    target = Path(os.path.expanduser(path))
    try:
        if target.exists() and not target.is_file():
            # A rename would replace a pipe or a device, such as /dev/stdout, instead of writing to it.
            with target.open("wb") as file:
                file.writelines(parts)
        else:
            _replace(Path(os.path.realpath(target)), parts, temporary)
    except NustarError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot write it: {describe_failure(error)}") from error


def _replace(target: Path, parts: Iterable[bytes], temporary: Path | None) -> None:
    temporary = temporary or target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            with contextlib.suppress(FileNotFoundError, PermissionError):  # FAT has no modes to set.
                shutil.copymode(target, temporary)
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def lock_beside(path: Path) -> TextIO | None:
    """Claim a file until what this returns is closed, or the process ends. None if another has claimed it.

    The lock is on a file beside it, since the file itself is replaced now and then. Raises OSError.
    """
    real = Path(os.path.realpath(path))
    if real.exists() and not real.is_file():
        raise InputError(f"{path}: it is not a regular file")
    real.parent.mkdir(parents=True, exist_ok=True)
    lock = real.with_name(f".{real.name}.lock").open("a+", errors="replace")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        return None
    return lock


def describe_failure(error: Exception) -> str:
    """The cause of an error on one line, without the number and path that an OSError adds."""
    return " ".join(str(getattr(error, "strerror", None) or error).split())


def read_yaml(
    path: str | os.PathLike[str], *, text_keys: Collection[str] = (), repeated: str = ""
) -> dict[str, Any]:
    """The `key: value` pairs of a YAML file.

    Numbers are decimal (`010` is ten, `5e-2` is a float), keys are strings, and tags are ignored. The
    values of `text_keys` stay as they were typed, even if they look like numbers. A key with two different
    values is refused, unless `repeated` says whether the "first" or the "last" counts.
    """
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(MAX_YAML_BYTES + 1)
    except IsADirectoryError as error:
        raise InputError(f"{path}: it is a folder, not a YAML file") from error
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {describe_failure(error)}") from error
    if len(content) > MAX_YAML_BYTES:
        raise InputError(
            f"{path}: it is over {MAX_YAML_BYTES:,} bytes, too large for a YAML file of settings"
        )
    return parse_yaml(
        content.decode(json.detect_encoding(content), "replace"), str(path), text_keys, repeated
    )


def parse_yaml(text: str, name: str, text_keys: Collection[str] = (), repeated: str = "") -> dict[str, Any]:
    """What `read_yaml` makes of a text. `name` starts every error and warning."""
    content = _tidied(text).encode(errors="replace")
    try:
        documents = [node for node in yaml.compose_all(content, _Loader) if node.value != ""]
        if not documents:
            raise InputError("the file is empty")
        if not isinstance(documents[0], yaml.MappingNode):
            raise InputError(f"line {documents[0].start_mark.line + 1}: expected lines of `key: value`")
        for mapping, key, first, second in list(_retagged(documents[0], text_keys, itertools.count(1))):
            if repeated == "first":
                mapping.value = [pair for pair in mapping.value if pair[0] is not key]
            elif not repeated and _constructed(first) != _constructed(second):
                line = key.start_mark.line + 1
                raise InputError(
                    f"line {line}: {key.value!r} is given twice, with different values; keep one"
                )
        values: dict[str, Any] = _constructed(documents[0])
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except RecursionError:
        raise InputError(f"{name}: it is nested too deeply, or an alias contains itself") from None
    except yaml.reader.ReaderError as error:
        line = content.count(b"\n", 0, error.position) + 1
        raise InputError(f"{name}: line {line}: it holds binary data, not YAML text") from error
    except yaml.MarkedYAMLError as error:
        # An unclosed bracket or quote is only noticed further down, so say where it opened too.
        parts = [(error.context_mark, error.context), (error.problem_mark, error.problem)]
        causes = "; ".join(f"line {mark.line + 1}: {cause}" for mark, cause in parts if mark and cause)
        raise InputError(f"{name}: not valid YAML: {causes}") from error
    if len(documents) > 1:
        line = documents[1].start_mark.line + 1
        warnings.warn(f"{name}: line {line}: what follows `---` is ignored", NustarWarning, stacklevel=3)
    return values


def _tidied(text: str) -> str:
    """The text without what editors and other programs add, and YAML does not allow."""
    text = re.sub(r"\r\n?", "\n", text.replace("\ufeff", "")).rstrip("\0\x1a \t\n")
    # OpenCV starts its files with a directive that is not valid YAML.
    text = re.sub(r"\A%YAML:.*", "", text)
    # Text pasted from a web page brings no-break spaces along. To YAML they are letters, and can hide a key.
    text = _LOOSE_NO_BREAK_SPACE.sub(" ", text).replace("-\t", "- ")
    # Tabs may indent, unless spaces do too: then a tab's width would decide the meaning.
    harmless = r"^[ \t]+(?=#|$)" if re.search(r"^\t* +[^\s#]", text, re.MULTILINE) else r"^[ \t]+"
    return re.sub(harmless, lambda indent: indent[0].expandtabs(1), text, flags=re.MULTILINE)


class _Loader(yaml.composer.Composer, yaml.CSafeLoader):  # type: ignore[misc]
    """The safe loader, with decimal numbers only, and no dates.

    Its C parser reads tabs between words. Its C composer would overflow the stack on deep nesting.
    """

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def __init__(self, content: bytes) -> None:
        yaml.CSafeLoader.__init__(self, content)
        yaml.composer.Composer.__init__(self)


for _kind, _pattern in {
    "int": "[-+]?[0-9]{1,100}",
    "float": rf"{DECIMAL.pattern}|\.nan|[-+]?\.inf",
    "bool": "|".join(BOOLEANS),
    "null": "~|null|",
}.items():
    _Loader.add_implicit_resolver(
        _TAG + _kind, re.compile(rf"({_pattern})\Z", re.IGNORECASE | re.ASCII), None
    )
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))
_RESOLVER = _Loader(b"")


def _constructed(node: yaml.Node) -> Any:
    return _Loader(b"").construct_document(node)


def _retagged(
    node: yaml.Node, text_keys: Collection[str], count: Iterator[int]
) -> Iterator[tuple[yaml.Node, ...]]:
    """Replace the file's own tags, and yield each repeated key with its mapping and two of its values."""
    if next(count) > MAX_YAML_VALUES:
        raise InputError(f"it holds over {MAX_YAML_VALUES:,} values once its aliases are expanded")
    node.tag = _RESOLVER.resolve(type(node), node.value, (not getattr(node, "style", ""), False))
    for item in node.value if isinstance(node, yaml.SequenceNode) else ():
        yield from _retagged(item, text_keys, count)
    seen: dict[str, yaml.Node] = {}
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {key.start_mark.line + 1}: a key has to be a plain name")
        key.tag = _TAG + ("merge" if key.value == "<<" else "str")
        yield from _retagged(value, text_keys, count)
        if key.value in text_keys and isinstance(value, yaml.ScalarNode):
            value.tag = _TAG + "str"
        if key.value in seen:
            yield node, key, seen[key.value], value
        seen[key.value] = value
