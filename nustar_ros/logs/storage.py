"""The messages in a bag: through `rosbags`, which needs no ROS and reads ROS 1's too, or else through `rosbag2_py`."""

import importlib
import importlib.util
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure, read_yaml

_SUFFIXES = (".mcap", ".db3")
_ROS1_SUFFIX = ".bag"
TF = "tf2_msgs/msg/TFMessage"
_OLD_KINDS = {"tf/msg/tfMessage": TF}


class Record(NamedTuple):
    """A message, and when the recorder got it [s]. Both libraries name a message's fields alike."""

    topic: str
    kind: str
    received: float
    message: Any


# Given every topic's type, such as `nav_msgs/msg/Path`, it says which topics to read.
Choice = Callable[[dict[str, str]], set[str]]
# Takes the share that has been read, from 0 to 1.
Progress = Callable[[float], None]


def is_bag(path: Path) -> bool:
    return os.path.isdir(path) or path.suffix in (*_SUFFIXES, _ROS1_SUFFIX) or path.name == "metadata.yaml"


def records(path: Path, choose: Choice, progress: Progress = lambda share: None) -> Iterator[Record]:
    """The chosen topics' messages. An InputError from here does not name the bag."""
    if importlib.util.find_spec("rosbags"):
        read = _through_rosbags
    elif path.suffix == _ROS1_SUFFIX and path.is_file():
        raise InputError("reading a bag of ROS 1 takes `pip install rosbags`")
    elif importlib.util.find_spec("rosbag2_py"):
        read = _through_rosbag2_py
    else:
        raise InputError("reading a bag takes `pip install rosbags`, or a sourced ROS 2 with rosbag2_py")
    try:
        parts = _parts(path)
        for number, part in enumerate(parts):
            for record, share in read(part, choose):
                progress((number + min(share, 1.0)) / len(parts))
                yield record
    except InputError:
        raise
    except Exception as error:
        # A damaged bag fails in SQLite, in a decompressor or in a decoder, each with errors of its own.
        cause = describe_failure(error)[:200] or type(error).__name__
        remedy = "`rosbag reindex`" if path.suffix == _ROS1_SUFFIX else "`mcap recover` or `ros2 bag reindex`"
        raise InputError(f"cannot read the bag: {cause}; if it was cut off, try {remedy}") from error


def _parts(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError("there is no such bag")
    if path.is_file() and not (is_bag(path) and path.stat().st_size):
        raise InputError(
            "it is no bag: that is a folder, or a .mcap, .db3 or .bag file"
            if path.stat().st_size
            else "it is empty"
        )
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir() or (folder / "metadata.yaml").exists():
        return [folder]
    # A recorder that is killed writes no metadata. Its files are numbered, so the shorter names come first.
    files = [file for file in folder.iterdir() if file.suffix in _SUFFIXES]
    if not files:
        raise InputError("it is a folder, but no bag: it holds no metadata.yaml, .mcap or .db3 file")
    return sorted(files, key=lambda file: (len(file.name), file.name))


def _through_rosbags(path: Path, choose: Choice) -> Iterator[tuple[Record, float]]:
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    # The messages that are read have been the same in every release of ROS 1, and in every one of ROS 2.
    is_old = path.suffix == _ROS1_SUFFIX and path.is_file()
    types = get_typestore(Stores.ROS1_NOETIC if is_old else Stores.ROS2_JAZZY)
    if is_old and TF not in types.types:
        types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    decode = types.deserialize_ros1 if is_old else types.deserialize_cdr
    with rosbag1.Reader(path) if is_old else rosbag2.Reader(path) as reader:
        kinds = {each.topic: _OLD_KINDS.get(each.msgtype, each.msgtype) for each in reader.connections}
        topics = choose(kinds)
        wanted = [connection for connection in reader.connections if connection.topic in topics]
        start, duration = reader.start_time, max(reader.duration, 1)
        for connection, received, data in reader.messages(wanted) if wanted else ():
            kind = kinds[connection.topic]
            yield (
                Record(connection.topic, kind, received / 1e9, decode(data, kind)),
                (received - start) / duration,
            )


def _through_rosbag2_py(path: Path, choose: Choice) -> Iterator[tuple[Record, float]]:
    # By name, because nothing outside the nodes may need ROS in order to be imported.
    rosbag2 = importlib.import_module("rosbag2_py")
    deserialize = importlib.import_module("rclpy.serialization").deserialize_message
    reader = rosbag2.SequentialCompressionReader() if _is_compressed(path) else rosbag2.SequentialReader()
    reader.open(rosbag2.StorageOptions(uri=str(path), storage_id=""), rosbag2.ConverterOptions("cdr", "cdr"))
    kinds = {topic.name: topic.type for topic in reader.get_all_topics_and_types()}
    classes = {topic: _message_class(kinds[topic]) for topic in choose(kinds)}
    reader.set_filter(rosbag2.StorageFilter(topics=list(classes)))
    about = reader.get_metadata()
    start, duration = about.starting_time.nanoseconds, max(about.duration.nanoseconds, 1)
    # Lyrical deprecates read_next, and early Jazzy has nothing else.
    read = getattr(reader, "read_next_ext", reader.read_next)
    while classes and reader.has_next():
        topic, data, received, *_ = read()
        record = Record(topic, kinds[topic], received / 1e9, deserialize(data, classes[topic]))
        yield record, (received - start) / duration


def _is_compressed(path: Path) -> bool:
    """A bag that is compressed message by message shows that only in its metadata."""
    about = read_yaml(path / "metadata.yaml").get("rosbag2_bagfile_information") if path.is_dir() else None
    return isinstance(about, dict) and bool(about.get("compression_format"))


def _message_class(kind: str) -> Any:
    package, _, name = kind.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), name)
