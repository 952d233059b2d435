# Untried: this workflow has never run. It covers the tests that skip without a ROS distribution, and the
# two ends of the versions that the package claims.
name: ROS
on: [push, pull_request]
permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        distro: [jazzy, lyrical]
    container: ros:${{ matrix.distro }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/nustar_ros
      - name: Install the dependencies
        run: |
          apt-get update
          # The image's ROS packages may be older than those that rosdep adds, and the two do not mix.
          apt-get upgrade -y
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install -y --from-paths src --ignore-src
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
      - name: Test
        run: |
          source install/setup.bash
          cd src/nustar_ros
          # The tests import the package from the checkout, so its kernels are needed there too.
          python3 setup.py --quiet build_ext --inplace
          PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python3 -m pytest -rs -m "not gazebo" test/nodes test/launch test/released test/logs

  versions:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - {python: "3.14", target: test-newest}
          - {python: "3.11", target: test-oldest}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make ${{ matrix.target }}
