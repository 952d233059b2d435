"""Builds the package, for pip and for colcon alike."""

import copy
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "nustar_ros"
SHARED_FOLDERS = ["config", "gazebo", "launch", "maps", "rviz"]
MANIFEST = ElementTree.parse("package.xml").getroot()

# The ROS wheels let the tests run real nodes where there is no ROS. The package never depends on them.
ROS_WHEELS = [
    "ros-jazzy-rclpy[fastrtps]",
    "ros-jazzy-diagnostic-msgs",
    "ros-jazzy-geometry-msgs",
    "ros-jazzy-nav-msgs",
    "ros-jazzy-sensor-msgs",
    "ros-jazzy-std-srvs",
    "ros-jazzy-visualization-msgs",
]
LIBRARIES = [
    "click>=8.1",
    "jinja2>=3.1",
    "matplotlib>=3.6",
    "numpy>=1.26",
    "pillow>=10.1",
    "PyYAML>=6",
    "rich>=13",
    "scipy>=1.11",
]
BAGS = ["rosbags>=0.11"]
LINTERS = ["import-linter", "mypy", "ruff"]
TEST_TOOLS = ["colcon-ros", "Cython>=3.0.8", "hypothesis", "playwright", "pytest", "pytest-xdist", "wheel"]
PEERS = ["dijkstra3d", "ir-sim", "scikit-image", "stormpy>=2"]


class BuildKernels(build_ext):
    """Translates and compiles the kernels side by side, and keeps their C out of the source tree."""

    def finalize_options(self):
        super().finalize_options()
        # A compiler takes up to 400 MB, and a robot's computer may have little.
        self.parallel = self.parallel or min(os.cpu_count() or 1, 4)

    def build_extension(self, extension):
        source = Path(extension.sources[0])
        target = Path(self.build_temp, source).with_suffix(".c")
        newest = max(Path(path).stat().st_mtime for path in [source, *extension.depends])
        if self.force or not target.exists() or target.stat().st_mtime < newest:
            target.parent.mkdir(parents=True, exist_ok=True)
            # Cython can't run in two threads at once.
            cython = [sys.executable, "-m", "cython", "-3", "-I", ".", "--module-name", extension.name]
            subprocess.run([*cython, source, "-o", target], check=True)
        translated = copy.copy(extension)
        translated.sources = [str(target)]
        super().build_extension(translated)


def kernels():
    # Without fused multiply-adds, x86-64 and ARM round alike and so choose the same routes.
    flags = ["-ffp-contract=off", "-fno-math-errno"]
    if not any(flag.startswith("-O") for flag in os.environ.get("CFLAGS", "").split()):
        # Debugging information would double the time that the build takes.
        flags += ["-O3", "-g0"]
    included = [path.as_posix() for path in sorted(Path(NAME).rglob("*.px[di]"))]
    # The largest take the longest, so they begin first.
    sources = sorted(Path(NAME).rglob("*.pyx"), key=lambda source: -source.stat().st_size)
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            depends=included,
            extra_compile_args=flags,
        )
        for source in sources
    ]


def data_files():
    files = [
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"lib/{NAME}", [path.as_posix() for path in sorted(Path("launchers").glob("*"))]),
    ]
    for folder in SHARED_FOLDERS:
        for path in sorted(Path(folder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                files.append((f"share/{NAME}/{path.parent.as_posix()}", [path.as_posix()]))
    return files


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    python_requires=">=3.11",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["*.pyi", "py.typed", "templates/*.jinja"]},
    ext_modules=kernels(),
    cmdclass={"build_ext": BuildKernels},
    data_files=data_files(),
    zip_safe=False,
    install_requires=LIBRARIES,
    extras_require={
        "bags": BAGS,
        "ros-wheels": ROS_WHEELS,
        "bench": [*PEERS, "pyrvo"],
        "test": [*LINTERS, *TEST_TOOLS, *PEERS, *BAGS],
        "test-newest": [*TEST_TOOLS, *BAGS],
        "test-oldest": [each.replace(">=", "==") for each in (*LIBRARIES, *TEST_TOOLS, *BAGS)],
    },
    entry_points={
        "console_scripts": [
            "nustar = nustar_ros.cli.main:main",
            "nustar-node = nustar_ros.nodes.__main__:main",
        ]
    },
)
