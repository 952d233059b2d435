# Untried: this file has never been built.
#   docker build -t nustar_ros .    (for Lyrical, add --build-arg ROS_DISTRO=lyrical)
#   docker run --rm -it --network host --ipc host nustar_ros ros2 launch nustar_ros simulation.launch.py rviz:=false
ARG ROS_DISTRO=jazzy
FROM ros:${ROS_DISTRO}

# Set any of these to 1 for RViz, Nav2's servers or Gazebo.
ARG NUSTAR_WITH_RVIZ NUSTAR_WITH_NAV2 NUSTAR_WITH_GAZEBO

WORKDIR /ws
COPY package.xml src/nustar_ros/
# The image's ROS packages may be older than those that rosdep adds, and the two do not mix.
RUN apt-get update && apt-get upgrade -y && rosdep update --rosdistro "$ROS_DISTRO" \
    && rosdep install -y --from-paths src --ignore-src -t buildtool -t build -t exec \
    && rm -rf /var/lib/apt/lists/*
COPY . src/nustar_ros
RUN . "/opt/ros/$ROS_DISTRO/setup.sh" && colcon build && rm -rf build log \
    && sed -i '/^exec /i source /ws/install/setup.bash' /ros_entrypoint.sh
