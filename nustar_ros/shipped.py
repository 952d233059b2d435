"""The files that come with the package: profiles, maps, launch files and Gazebo models."""

from pathlib import Path

from nustar_ros.errors import InputError


def shipped_path(name: str) -> Path:
    """Where a shipped file or folder, such as `config/rmp200.yaml`, is in this installation."""
    path = _shipped_folder() / name
    if not path.exists():
        raise InputError(f"{name} is not among the files that come with nustar_ros, in {_shipped_folder()}")
    return path


def _shipped_folder() -> Path:
    # Resolving leads back to the checkout from an editable install or colcon's --symlink-install.
    folders = Path(__file__).resolve().parents[1:]
    if (folders[0] / "package.xml").is_file():
        return folders[0]
    # pip and colcon put the code a varying number of levels below the prefix that holds share/.
    for prefix in (*folders, *Path(__file__).absolute().parents):
        share = prefix / "share" / "nustar_ros"
        if (share / "package.xml").is_file():
            return share
    raise InputError(
        f"there is no share/nustar_ros in any folder above {folders[0]}: install nustar_ros again"
    )
