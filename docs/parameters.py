"""Writes the nodes' parameters into ros-interfaces.md, from the code: `make docs`."""

import importlib
import math
from pathlib import Path

from nustar_ros.files import write_atomically
from nustar_ros.nodes.adapters.settings import COMMON, Setting

PAGE = Path(__file__).with_name("ros-interfaces.md")
MARK = "<!-- `make docs` writes all that follows. -->\n"
NODES = ("planner", "executor", "controller", "identifier", "simulator", "map_publisher")
ADAPTERS = ("camera", "laser_filter", "gazebo_base", "gazebo_bridge")


def page() -> str:
    """The page as it should be. A parameter that several nodes share is listed once."""
    owners: dict[str, list[str]] = {row(setting): ["Every node"] for setting in COMMON}
    for node in NODES + ADAPTERS:
        for setting in importlib.import_module(f"nustar_ros.nodes.{node}").SETTINGS:
            owners.setdefault(row(setting), []).append(node)
    text = PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK
    for group in dict.fromkeys(map(tuple, owners.values())):
        text += f"\n### {', '.join(group)}\n\n| Parameter | Default and range | Meaning |\n|---|---|---|\n"
        text += "".join(line for line, nodes in owners.items() if tuple(nodes) == group)
    return text


def row(setting: Setting) -> str:
    value = setting.checked(None)
    default = "unset" if value is None else f"`{value!r}`".replace("'", '"').lower()
    allowed = ", ".join(f"`{choice}`" for choice in setting.choices)
    if math.isfinite(setting.low):
        allowed = f"{'above 0' if 0 < setting.low < 1e-300 else f'{setting.low:g}'} to {setting.high:g}"
    values = f"{default} ({allowed})" if allowed else default
    return f"| `{setting.name}`{'*' * setting.live} | {values} | {setting.description} |\n"


if __name__ == "__main__":
    write_atomically(PAGE, page())
