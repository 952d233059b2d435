#!/bin/sh
# Builds a copy of the package in build/sanitize with the sanitisers, and runs the kernels' tests on it.
# Usage: sanitize.sh ABSOLUTE_PATH_OF_PYTHON [PYTEST_ARGUMENTS]
set -eu
python=$1
shift
cd "$(dirname "$0")/.."
rm -rf build/sanitize
mkdir -p build/sanitize
tar -c --exclude='*.so' --exclude=__pycache__ nustar_ros benchmarks config docs maps test setup.py pyproject.toml package.xml |
    tar -x -C build/sanitize
cd build/sanitize

checks="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
# Python's own flags make signed overflow legal, which would hide it.
CC=gcc CFLAGS="-O1 -g -fno-omit-frame-pointer -fno-wrapv $checks" LDFLAGS="$checks" \
    "$python" setup.py --quiet build_ext --inplace

# Python is not built with the sanitiser, so that has to be loaded first, and it never frees everything.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export LD_PRELOAD PYTHONPATH="$PWD" PYTHONMALLOC=malloc
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1

# A kernel is given more headings than places. If that goes unnoticed, a pass below would mean nothing.
"$python" -c "
import numpy as np
from nustar_ros.maps._pixels import outline_distances
outline_distances(np.ones((9, 9), 'f'), 1, np.zeros(1, complex), 1, np.zeros(200, complex), np.zeros(201))
" 2>&1 | grep -m 1 heap-buffer-overflow >/dev/null || { echo "The sanitiser missed a deliberate overrun."; exit 1; }
echo "The sanitiser caught a deliberate overrun."

# A sanitiser writes its report and ends the process, so pytest must not hold that output back.
"$python" -m pytest --capture=sys test/measure test/maps test/fields test/routes test/planning test/control test/sensing "$@"
