"""`nustar-node NAME ...` starts a node with the Python that the package was installed for.

`ros2 run` looks for programs in lib/nustar_ros, where pip cannot put an entry point. So the launchers there
are plain scripts that call this one.
"""

import importlib
import importlib.util
import sys


def main() -> int | None:
    """Run the node that the first argument names, on the other arguments."""
    name = sys.argv[1] if len(sys.argv) > 1 else ""
    module = f"nustar_ros.nodes.{name}"
    if not name.isidentifier() or name.startswith("_") or importlib.util.find_spec(module) is None:
        return _refuse("name a node, as in `nustar-node planner --ros-args ...`")
    if importlib.util.find_spec("rclpy") is None:
        return _refuse(
            f"the {name} node needs ROS 2, but rclpy is missing: source your ROS installation first"
        )
    start = getattr(importlib.import_module(module), "main", None)
    if start is None:
        return _refuse(f"{name} is not a node")
    sys.argv = sys.argv[1:]
    code: int | None = start()
    return code


def _refuse(reason: str) -> int:
    print(f"nustar-node: error: {reason}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
