controller_server:
  ros__parameters:
    FollowPath:
      vx_max: 0.2
global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.6
