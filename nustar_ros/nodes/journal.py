"""The journal over ROS: the executor's program records it, and the identifier alone touches the disk."""

import array
import functools
import struct
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String, UInt8MultiArray

from nustar_ros.errors import InputError, NustarError
from nustar_ros.journal.archives import Archive
from nustar_ros.journal.folder import USUAL_SIZE, JournalFolder
from nustar_ros.journal.recorder import Recorder
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.navigator import Navigator
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.adapters.worker import Worker

JOURNAL_FOLDER = Setting(
    "journal_folder", "auto", "Where the journal is kept; auto is beside profile_file, and '' is none."
)
JOURNAL_SIZE = Setting(
    "journal_size", USUAL_SIZE, "The most [MB] that the journal takes on the disk.", 1, 100_000
)

_ENTRIES, _RECORDINGS = "nustar/journal", "nustar/recording"
_DEPTH = 200  # entries that an identifier gets when it starts late
_PIECE = 2**17  # bytes in a message
_PIECES_AT_ONCE = 4
_LABEL = struct.Struct("<32sII")  # The recording's name, the piece's number, and how many there are.
_TIME_TO_SEND = 0.3  # s
_TIME_TO_HEAR = 2.5  # s
_LULL = 0.7  # s without an entry, after which no more are expected
_MOST_WAITING = 4000  # jobs, should the disk hang


class JournalSender:
    """Make it at once after the navigator, and call `note` once each step's command has gone out."""

    def __init__(self, node: NustarNode, navigator: Navigator) -> None:
        stored = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        entries = node.create_publisher(String, _ENTRIES, stored)
        self._publisher = node.create_publisher(UInt8MultiArray, _RECORDINGS, 4 * _PIECES_AT_ONCE)
        self._node, self._worker = node, Worker(node)
        self._pieces: deque[bytes] = deque()
        self._unpacked: dict[str, Archive] = {}
        self._recorder = Recorder(navigator, lambda line: entries.publish(String(data=line)), self._pack)
        node.on_tick.append(self._tick)

    def note(self, now: float) -> None:
        self._recorder.note(now)
        self._send()

    def close(self) -> None:
        """The robot has been stopped, so this may wait."""
        self._worker.close()
        self._recorder.close()
        for name, archive in list(self._unpacked.items()):
            self._cut_up(name, archive.packed())
        while self._pieces:
            self._send()
            time.sleep(0.02)
        time.sleep(_TIME_TO_SEND)

    def _tick(self) -> None:
        if self._node.is_idle():
            self.note(self._node.now())

    def _pack(self, name: str, archive: Archive) -> None:
        if self._publisher.get_subscription_count():
            self._unpacked[name] = archive
            self._worker.submit(lambda _: archive.packed(), functools.partial(self._cut_up, name))

    def _cut_up(self, name: str, data: bytes | NustarError) -> None:
        """One large message would hold up the next command."""
        del self._unpacked[name]
        if isinstance(data, bytes):
            starts = range(0, len(data), _PIECE)
            for number, start in enumerate(starts):
                self._pieces.append(
                    _LABEL.pack(name.encode(), number, len(starts)) + data[start : start + _PIECE]
                )

    def _send(self) -> None:
        for _ in range(min(len(self._pieces), _PIECES_AT_ONCE if self._node.is_idle() else 1)):
            self._publisher.publish(UInt8MultiArray(data=array.array("B", self._pieces.popleft())))


def journal_folder(node: NustarNode, file_of: Callable[[str, str], Path | None]) -> Path | None:
    """`auto` is beside a file that the user has placed, or else beside the usual ones, unless those are turned off."""
    settings = node.settings
    if settings["journal_folder"] != "auto":
        return file_of("journal_folder", "")
    names = sorted(("profile_file", "log_file"), key=lambda name: settings[name] == "auto")
    files = [file for name in names if (file := file_of(name, ".journal"))]
    return files[0].with_suffix(".journal") if files else None


class JournalWriter:
    """Writes on a thread of its own, since the identifier has to note when each command comes.

    `terrain` gives the present map, if there is one.
    """

    def __init__(self, node: NustarNode, folder: Path, terrain: Callable[[], Terrain | None]) -> None:
        name = node.get_namespace().strip("/") or folder.stem
        self._node, self._worker, self._waiting = node, Worker(node), 0
        self._folder = JournalFolder(folder, name, node.settings["journal_size"])
        self._terrain = terrain
        self._name, self._pieces = b"", list[bytes]()
        self._awaits_recording, self._heard = False, 0.0
        Listener(node, _ENTRIES, [String], self._take_entry, reliable=True, stored=True, depth=_DEPTH)
        Listener(node, _RECORDINGS, [UInt8MultiArray], self._take_piece, reliable=True, depth=_DEPTH)

    def close(self) -> None:
        """An executor that is shut down at the same time still sends its last entries and its last recording."""
        self._heard = began = time.monotonic()
        while self._node.executor and (now := time.monotonic()) < began + _TIME_TO_HEAR:
            if not self._awaits_recording and now > self._heard + _LULL:
                break
            self._node.executor.spin_once(timeout_sec=0.01)
        self._worker.finish()
        self._folder.close()

    def _take_entry(self, message: String) -> None:
        terrain, self._heard = self._terrain(), time.monotonic()
        self._awaits_recording |= '"kind":"incident"' in message.data
        self._later(self._write_entry, message.data, terrain and terrain.grid)

    def _write_entry(self, line: str, grid: Grid | None) -> None:
        if grid:
            self._folder.set_map(grid)
        self._folder.add_entry(line)

    def _take_piece(self, message: UInt8MultiArray) -> None:
        data = bytes(message.data)
        if len(data) < _LABEL.size:
            raise InputError("a piece of a recording is cut short")
        name, number, count = _LABEL.unpack_from(data)
        if name != self._name:
            self._name, self._pieces = name, []
        if number == len(self._pieces):
            self._pieces.append(data[_LABEL.size :])
            if len(self._pieces) == count:
                whole, self._pieces, self._awaits_recording = b"".join(self._pieces), [], False
                self._later(self._folder.add_recording, name.rstrip(b"\0").decode(errors="replace"), whole)
        elif number == count - 1 > len(self._pieces):
            raise InputError("a piece of an incident's recording was lost, so that is not kept")

    def _later(self, write: Callable[..., None], *contents: object) -> None:
        if self._waiting >= _MOST_WAITING:
            raise InputError(f"{self._folder.path}: the disk is too slow for the journal")
        self._waiting += 1
        self._worker.submit(lambda _: write(*contents), self._written)

    def _written(self, outcome: NustarError | None) -> None:
        self._waiting -= 1
        if outcome:
            self._node.complain("journal", str(outcome))
