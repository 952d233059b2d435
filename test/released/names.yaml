# The names that the user docs show. One goes only where users gain, with its upgrade step in CHANGELOG.md.

attributes:
  nustar_ros: [Canceled, Grid, InputError, NustarError, NustarWarning, Planner, ProbabilisticAutomaton,
    RouteError, SolverError, Transition, load_map, plan_grid,
    Pilot, Scan, SimulatedRobot, Tolls, identify, load_places, load_robot, save_robot, with_nav2_params]
  grid: [data, resolution, origin]
  planner: [plan, changed]
  plan: [path, success_probability, forecast]
  forecast: [path, speeds, times, risks, length, travel_time, risk, warning]
  simulated: [send, step, wait, cancel, go_to, time, pose, status, world]
  pilot: [send, step, cancel, status]
  grid_plan: [measure, assembled, layers, path]
  transition: [source, event, target, probability, controllable]
  automaton: [states, measure, optimal_supervisor, supervised, critical_theta]
  route_error: [status]

# `required` and `optional` may be given by position, in this order.
calls:
  nustar_ros.Grid:
    required: [data, resolution]
    optional: [origin]
  nustar_ros.Planner:
    required: [grid]
    keywords: [robot, radius, footprint, speed, gamma, cell, model, theta, turn_penalty, keepout, regions,
      speed_zones, one_way, max_risk,
      allow_unknown, occupied_from]
  nustar_ros.ProbabilisticAutomaton:
    required: [transitions, weights]
  nustar_ros.Pilot:
    required: [grid, robot]
    keywords: [require_scan]
  nustar_ros.Scan:
    required: [stamp, angle_min, angle_increment, ranges, range_min, range_max]
    keywords: [mount, sensor, time_increment]
  nustar_ros.SimulatedRobot:
    required: [grid, robot, start]
    keywords: [places, people, laser, seed]
  nustar_ros.Transition:
    required: [source, event, target, probability]
    optional: [controllable]
  nustar_ros.load_map:
    required: [path]
    keywords: [ignore_yaw]
  nustar_ros.plan_grid:
    required: [blocked, goal]
    optional: [gamma, theta, slip, goal_weight]
    keywords: [model]
  planner.plan:
    required: [goal]
    optional: [start]
    keywords: [tolerance, cancel]
  planner.changed:
    keywords: [obstacles, gamma]
  plan.path:
    required: [start]
  plan.success_probability:
    required: [start]
  grid_plan.path:
    required: [start]
    optional: [turn_penalty, direct]
  automaton.measure:
    optional: [theta]
  automaton.optimal_supervisor:
    optional: [theta]
  automaton.supervised:
    required: [disabled]
  automaton.critical_theta: {}

bases:
  InputError: [NustarError, ValueError]
  RouteError: [NustarError]
  SolverError: [NustarError]
  Canceled: [NustarError]

# Each `_` is a value that the option takes. A word in its place is one of its choices.
options:
  nustar: ["--help"]
  demo: ["--plot _", "--seed _", "--help"]
  plan: ["argument 1", "--start _ _", "--goal _ _", "--start-yaw _", "--goal-yaw _", "--robot _",
    "--nav2-params _",
    "--radius _", "--footprint _", "--speed _", "--gamma _", "--cell _", "--model _", "--model circular",
    "--model history", "--model rectangular", "--theta _", "--turn-penalty _", "--reverse", "--no-reverse",
    "--turn-on-spot", "--no-turn-on-spot", "--turning-radius _", "--keepout _", "--regions _",
    "--speed-zones _", "--one-way _", "--max-risk _", "--model auto",
    "--allow-unknown", "--ignore-map-yaw", "--plot _", "--json", "--help"]
  simulate: ["argument 1", "--start _ _", "--goal _ _", "--start-yaw _", "--goal-yaw _", "--robot _",
    "--nav2-params _",
    "--radius _", "--footprint _", "--speed _", "--gamma _", "--cell _", "--model _", "--model circular",
    "--model history", "--model rectangular", "--theta _", "--turn-penalty _", "--reverse", "--no-reverse",
    "--turn-on-spot", "--no-turn-on-spot", "--turning-radius _", "--keepout _", "--regions _",
    "--speed-zones _", "--one-way _", "--max-risk _", "--model auto",
    "--allow-unknown", "--ignore-map-yaw", "--plot _", "--json", "--runs _", "--seed _", "--planner _",
    "--planner nustar", "--planner inflation", "--planner shortest", "--log _", "--help"]
  identify: ["argument 1", "--cell _", "--robot _", "--output _", "--plot _", "--json", "--bias _",
    "--regions _", "--controller _", "--pose-topic _", "--base-frame _", "--plan-topic _", "--plan-age _",
    "--max-risk _", "--cmd-vel-topic _", "--ignore-map-yaw",
    "--help"]
  compare: ["argument 1", "--start _ _", "--goal _ _", "--start-yaw _", "--goal-yaw _", "--robot _",
    "--nav2-params _",
    "--radius _", "--footprint _", "--speed _", "--gamma _", "--cell _", "--model _", "--model circular",
    "--model history", "--model rectangular", "--theta _", "--turn-penalty _", "--reverse", "--no-reverse",
    "--turn-on-spot", "--no-turn-on-spot", "--turning-radius _", "--keepout _", "--regions _",
    "--speed-zones _", "--one-way _", "--max-risk _", "--model auto",
    "--allow-unknown", "--ignore-map-yaw", "--plot _", "--json", "--runs _", "--seed _", "--planner _",
    "--planner nustar", "--planner inflation", "--planner shortest", "--log _", "--help"]
  reproduce: ["argument 1", "argument 1 round", "argument 1 turns", "argument 1 history",
    "argument 1 rectangular", "argument 1 mazes", "argument 1 laps", "--output _", "--maps _", "--laps _",
    "--json", "--help"]
  survey: ["argument 1", "--places _", "--output _", "--robot _", "--laser", "--plot _", "--json", "--help"]
  report: ["argument 1", "--since _", "--until _", "--output _", "--json", "--help"]
  world: ["argument 1", "--output _", "--start _ _", "--start-yaw _", "--box _ _", "--help"]
  doctor: ["--seconds _", "--namespace _", "--remap _", "--json", "--help"]

json:
  survey: [trips, "trips[].from", "trips[].to", "trips[].status", "trips[].length_m", "trips[].travel_s",
    "trips[].risk", "trips[].message", tight_places, "tight_places[].x", "tight_places[].y",
    "tight_places[].width_m", "tight_places[].needed_width_m", "tight_places[].risk", doors, blind_corners,
    reachable_m2, unreachable_m2, unreachable, seconds]
  plan: [max_risk, within_budget, warning, travel_s,
    status, path, length_m, success_probability, seconds, riskiest_places, "riskiest_places[].x",
    "riskiest_places[].y", "riskiest_places[].risk", "riskiest_places[].distance_m",
    "riskiest_places[].margin_m"]
  plan without a route: [status, message, path, length_m, success_probability, seconds, riskiest_places]
  simulate: [max_risk, within_budget, warning,
    status, runs, reached, collided, timed_out, mean_time_s, length_m, predicted_success,
    riskiest_places, "riskiest_places[].x", "riskiest_places[].y", "riskiest_places[].risk",
    "riskiest_places[].distance_m", "riskiest_places[].margin_m"]
  simulate without a route: [status, message, path, runs, reached, collided, timed_out, mean_time_s,
    predicted_success, riskiest_places]
  compare: [status, shortest, shortest.runs, shortest.reached, shortest.collided, shortest.timed_out,
    shortest.mean_time_s, shortest.length_m, shortest.predicted_success, shortest.riskiest_places,
    "shortest.riskiest_places[].x", "shortest.riskiest_places[].y", "shortest.riskiest_places[].risk",
    "shortest.riskiest_places[].distance_m", "shortest.riskiest_places[].margin_m", inflation_default,
    inflation_default.runs, inflation_default.reached, inflation_default.collided,
    inflation_default.timed_out, inflation_default.mean_time_s, inflation_default.length_m,
    inflation_default.predicted_success, inflation_default.riskiest_places,
    "inflation_default.riskiest_places[].x", "inflation_default.riskiest_places[].y",
    "inflation_default.riskiest_places[].risk", "inflation_default.riskiest_places[].distance_m",
    "inflation_default.riskiest_places[].margin_m", inflation_default.settings,
    inflation_default.settings.inflation_radius, inflation_default.settings.cost_scaling,
    inflation_default.settings.cost_weight, inflation_default.settings.slow_distance,
    inflation_default.settings.slow_gain, inflation_tuned, inflation_tuned.runs, inflation_tuned.reached,
    inflation_tuned.collided, inflation_tuned.timed_out, inflation_tuned.mean_time_s,
    inflation_tuned.length_m, inflation_tuned.predicted_success, inflation_tuned.riskiest_places,
    "inflation_tuned.riskiest_places[].x", "inflation_tuned.riskiest_places[].y",
    "inflation_tuned.riskiest_places[].risk", "inflation_tuned.riskiest_places[].distance_m",
    "inflation_tuned.riskiest_places[].margin_m", inflation_tuned.settings,
    inflation_tuned.settings.inflation_radius, inflation_tuned.settings.cost_scaling,
    inflation_tuned.settings.cost_weight, inflation_tuned.settings.slow_distance,
    inflation_tuned.settings.slow_gain, nustar, nustar.runs, nustar.reached, nustar.collided,
    nustar.timed_out, nustar.mean_time_s, nustar.length_m, nustar.predicted_success, nustar.riskiest_places,
    "nustar.riskiest_places[].x", "nustar.riskiest_places[].y", "nustar.riskiest_places[].risk",
    "nustar.riskiest_places[].distance_m", "nustar.riskiest_places[].margin_m"]
  compare without a route: [status, message, path, shortest, shortest.runs, shortest.reached,
    shortest.collided, shortest.timed_out, shortest.mean_time_s, shortest.predicted_success,
    inflation_default, inflation_default.runs, inflation_default.reached, inflation_default.collided,
    inflation_default.timed_out, inflation_default.mean_time_s, inflation_default.predicted_success,
    inflation_tuned, inflation_tuned.runs, inflation_tuned.reached, inflation_tuned.collided,
    inflation_tuned.timed_out, inflation_tuned.mean_time_s, inflation_tuned.predicted_success, nustar,
    nustar.runs, nustar.reached, nustar.collided, nustar.timed_out, nustar.mean_time_s,
    nustar.predicted_success]
  identify: [dynamics, twin_bands, curve_m, tail, needs, lacking,
    gamma, gamma_interval, delay_s, slip, samples, cell_m, driving_s, bands, "bands[].speed",
    "bands[].along", "bands[].across", "bands[].correlation_length", "bands[].along_mean",
    "bands[].across_mean", "bands[].samples", "bands[].noise", "bands[].distance", regions, regions.7,
    "regions.7[].speed", "regions.7[].along", "regions.7[].across", "regions.7[].correlation_length",
    "regions.7[].along_mean", "regions.7[].across_mean", "regions.7[].samples", "regions.7[].noise",
    "regions.7[].distance", bias_m, bias_source, controller, outliers, "outliers[].t", "outliers[].x",
    "outliers[].y", "outliers[].size", notes]
  reproduce: [turns, turns.figure, turns.claims, "turns.claims[].claim", "turns.claims[].measured",
    "turns.claims[].holds", "turns.claims[].random_maps", "turns.claims[].holds_on"]
  doctor: [status, findings, "findings[].level", "findings[].subject", "findings[].message"]

programs: [camera, demo, executor, gazebo_base, gazebo_bridge, identifier,
  laser_filter, map_publisher, nustar, planner, simulator]

every node:
  parameters: [footprint, global_frame, max_speed, nav2_params, robot, robot_base_frame, robot_radius,
    use_sim_time]
  connections:
    - publishes /diagnostics diagnostic_msgs/msg/DiagnosticArray

nodes:
  planner:
    parameters: [allow_unknown, cell, gamma, ignore_map_yaw, jump_distance, laser_pose, max_delay, model,
      obstacle_lifetime, occupied_from, odometry_bridge, planning_timeout, pose_source, pose_timeout, theta,
      tolerance, turn_penalty, max_risk, sensor_topics, min_obstacle_height, max_obstacle_height]
    connections:
      - publishes global_costmap/costmap nav_msgs/msg/OccupancyGrid
      - publishes global_costmap/published_footprint geometry_msgs/msg/PolygonStamped
      - publishes nustar/gradient visualization_msgs/msg/MarkerArray
      - publishes nustar/heatmap nav_msgs/msg/OccupancyGrid
      - publishes nustar/markers visualization_msgs/msg/MarkerArray
      - publishes nustar/measure sensor_msgs/msg/PointCloud2
      - publishes plan nav_msgs/msg/Path
      - serves make_plan nav_msgs/srv/GetPlan
      - serves planner_server/change_state lifecycle_msgs/srv/ChangeState
      - serves planner_server/get_state lifecycle_msgs/srv/GetState
      - subscribes keepout_filter_mask nav_msgs/msg/OccupancyGrid
      - subscribes speed_filter_mask nav_msgs/msg/OccupancyGrid
      - subscribes one_way_mask nav_msgs/msg/OccupancyGrid
      - subscribes map nav_msgs/msg/OccupancyGrid
      - subscribes nustar/model std_msgs/msg/String
      - subscribes nustar/regions nav_msgs/msg/OccupancyGrid
      - subscribes odom nav_msgs/msg/Odometry
      - subscribes pose geometry_msgs/msg/PoseStamped
      - subscribes scan sensor_msgs/msg/LaserScan
  executor:
    parameters: [navigator, recoveries, fleet, keep_left,
      goal_tolerance, jump_distance, max_delay, odometry_bridge, pose_source, pose_timeout,
      progress_timeout, wait_timeout, yaw_tolerance]
    connections:
      - publishes nustar/markers visualization_msgs/msg/MarkerArray
      - publishes nustar/route nav_msgs/msg/Path
      - publishes nustar/status std_msgs/msg/String
      - publishes nustar/target geometry_msgs/msg/PoseStamped
      - serves bt_navigator/get_state lifecycle_msgs/srv/GetState
      - serves executor/get_state lifecycle_msgs/srv/GetState
      - serves lifecycle_manager_navigation/is_active std_srvs/srv/Trigger
      - serves nustar/cancel std_srvs/srv/Trigger
      - serves nustar/pause std_srvs/srv/SetBool
      - subscribes goal_pose geometry_msgs/msg/PoseStamped
  controller:
    parameters: [keep_left, clock_timeout, cmd_vel_type, course_timeout, jump_distance, laser_pose, max_delay,
      odometry_bridge, pose_source, pose_timeout, require_scan, scan_timeout, sensor_topics,
      min_obstacle_height, max_obstacle_height, obstacle_lifetime]
    connections:
      - publishes cmd_vel geometry_msgs/msg/Twist
      - publishes nustar/tracks visualization_msgs/msg/MarkerArray
      - publishes local_costmap/costmap nav_msgs/msg/OccupancyGrid
      - publishes local_costmap/published_footprint geometry_msgs/msg/PolygonStamped
      - subscribes local_costmap/footprint geometry_msgs/msg/Polygon
      - subscribes odom nav_msgs/msg/Odometry
      - subscribes pose geometry_msgs/msg/PoseStamped
      - subscribes scan sensor_msgs/msg/LaserScan
  identifier:
    parameters: [bias, cell, log_file, plan_age, pose_source, profile_file, site_file, ignore_map_yaw]
    connections:
      - publishes nustar/gamma std_msgs/msg/Float64
      - publishes nustar/model std_msgs/msg/String
      - subscribes nustar/regions nav_msgs/msg/OccupancyGrid
      - subscribes nustar/route nav_msgs/msg/Path
      - subscribes nustar/status std_msgs/msg/String
      - subscribes nustar/target geometry_msgs/msg/PoseStamped
      - subscribes plan nav_msgs/msg/Path
      - subscribes pose geometry_msgs/msg/PoseStamped
  simulator:
    parameters: [laser, odom_frame, people, seed, start, world]
    connections:
      - publishes nustar/true_pose geometry_msgs/msg/PoseStamped
      - publishes odom nav_msgs/msg/Odometry
      - publishes pose geometry_msgs/msg/PoseStamped
      - publishes scan sensor_msgs/msg/LaserScan
      - subscribes cmd_vel geometry_msgs/msg/Twist
      - subscribes initialpose geometry_msgs/msg/PoseWithCovarianceStamped
      - subscribes map nav_msgs/msg/OccupancyGrid
  map_publisher:
    parameters: [ignore_map_yaw, yaml_filename]
    connections:
      - publishes map nav_msgs/msg/OccupancyGrid
  camera:
    parameters: [broadcast_tf, camera_pose, latency, marker_frame, marker_pose, max_stamp_age, odom_frame]
    connections:
      - publishes pose geometry_msgs/msg/PoseStamped
      - subscribes camera/pose geometry_msgs/msg/PoseStamped
  laser_filter:
    parameters: [laser_forward, laser_height, max_pitch]
    connections:
      - publishes scan sensor_msgs/msg/LaserScan
      - subscribes scan_raw sensor_msgs/msg/LaserScan
  gazebo_base:
    parameters: [angular_neg_accel_limit, angular_pos_accel_limit, camera_pose, camera_stamps, enabled,
      linear_neg_accel_limit, linear_pos_accel_limit, lockstep, marker_pose, max_angular_vel, max_linear_vel,
      motor_timeout, port, real_time_factor, seed]
    connections:
      - publishes /clock rosgraph_msgs/msg/Clock
      - publishes camera/pose geometry_msgs/msg/PoseStamped
      - publishes gazebo/wheels geometry_msgs/msg/Twist
      - publishes odom nav_msgs/msg/Odometry
      - subscribes cmd_vel geometry_msgs/msg/Twist
      - subscribes gazebo/state nav_msgs/msg/Odometry
      - subscribes nustar/route nav_msgs/msg/Path
      - subscribes scan sensor_msgs/msg/LaserScan

# Checked only where the package is installed.
optional connections:
  nav2_msgs:
    planner:
      - serves compute_path_to_pose/_action/send_goal nav2_msgs/action/ComputePathToPose_SendGoal
      - serves compute_path_through_poses/_action/send_goal nav2_msgs/action/ComputePathThroughPoses_SendGoal
      - serves is_path_valid nav2_msgs/srv/IsPathValid
      - serves global_costmap/clear_entirely_global_costmap nav2_msgs/srv/ClearEntireCostmap
    executor:
      - serves navigate_to_pose/_action/send_goal nav2_msgs/action/NavigateToPose_SendGoal
      - serves navigate_through_poses/_action/send_goal nav2_msgs/action/NavigateThroughPoses_SendGoal
      - serves follow_waypoints/_action/send_goal nav2_msgs/action/FollowWaypoints_SendGoal
      - serves spin/_action/send_goal nav2_msgs/action/Spin_SendGoal
      - serves backup/_action/send_goal nav2_msgs/action/BackUp_SendGoal
      - serves drive_on_heading/_action/send_goal nav2_msgs/action/DriveOnHeading_SendGoal
      - serves follow_path/_action/send_goal nav2_msgs/action/FollowPath_SendGoal
      - serves wait/_action/send_goal nav2_msgs/action/Wait_SendGoal
      - serves local_costmap/clear_entirely_local_costmap nav2_msgs/srv/ClearEntireCostmap
    controller:
      - subscribes speed_limit nav2_msgs/msg/SpeedLimit
  tf2_msgs:
    simulator:
      - publishes /tf tf2_msgs/msg/TFMessage
    gazebo_base:
      - publishes /tf tf2_msgs/msg/TFMessage

gazebo_bridge:
  parameters: [lockstep]
  topics:
    - GZ_TO_ROS gazebo/state nav_msgs/msg/Odometry
    - GZ_TO_ROS scan_raw sensor_msgs/msg/LaserScan
    - ROS_TO_GZ gazebo/wheels geometry_msgs/msg/Twist

launch arguments:
  gazebo.launch.py: [namespace, use_sim_time, use_respawn, robot, robot_radius, footprint, nav2_params,
    params_file, pose_topic, pose_source, odom_topic, scan_topic, map_topic, cmd_vel_topic, identify, rviz,
    gui, max_speed, map, x, y, yaw, bridge]
  nav2_planner.launch.py: [namespace, use_sim_time, use_respawn, robot, robot_radius, footprint, nav2_params,
    params_file, pose_topic, pose_source, odom_topic, scan_topic, map_topic, cmd_vel_topic, identify, rviz,
    nav2, use_keepout_zones, use_speed_zones]
  segway.launch.py: [namespace, use_sim_time, use_respawn, robot, robot_radius, footprint, nav2_params,
    params_file, pose_topic, pose_source, odom_topic, scan_topic, map_topic, cmd_vel_topic, identify, rviz,
    max_speed, driver_package, driver_executable, camera_topic, laser_topic, map_to_odom]
  simulation.launch.py: [namespace, use_sim_time, use_respawn, robot, robot_radius, footprint, nav2_params,
    params_file, pose_topic, pose_source, odom_topic, scan_topic, map_topic, cmd_vel_topic, identify, rviz,
    max_speed, map, x, y, yaw, people, world]
  stack.launch.py: [namespace, use_sim_time, use_respawn, robot, robot_radius, footprint, nav2_params,
    params_file, pose_topic, pose_source, odom_topic, scan_topic, map_topic, cmd_vel_topic, identify, rviz,
    max_speed, map, fleet, remember, navigator, sensor_topics]

shipped profiles: [rmp200, small_diff]

profile: [name, radius, footprint, limits, limits.speed, limits.turn_rate, limits.acceleration,
  limits.turn_acceleration, limits.deceleration, limits.reaction_time, limits.reverse, limits.turn_on_spot,
  limits.turning_radius, errors, errors.bands, "errors.bands[].speed", "errors.bands[].along",
  "errors.bands[].across", "errors.bands[].correlation_length", "errors.bands[].along_mean",
  "errors.bands[].across_mean", "errors.bands[].samples", "errors.bands[].noise", "errors.bands[].distance",
  errors.bias, errors.controller, errors.regions, errors.regions.7, "errors.regions.7[].speed",
  "errors.regions.7[].along", "errors.regions.7[].across", "errors.regions.7[].correlation_length",
  "errors.regions.7[].along_mean", "errors.regions.7[].across_mean", "errors.regions.7[].samples",
  "errors.regions.7[].noise", "errors.regions.7[].distance", simulation, simulation.command_delay,
  simulation.response_time, simulation.lean_time, simulation.catch_up, simulation.catch_up_time,
  simulation.turn_response_time, simulation.acceleration, simulation.turn_acceleration, simulation.slip,
  simulation.side_slip, simulation.turn_slip, simulation.slip_time, simulation.region_slip,
  simulation.pose_rate, simulation.pose_delay, simulation.pose_noise, simulation.yaw_noise,
  simulation.noise_growth, simulation.pose_bias, simulation.bias_length, simulation.dropouts_per_minute,
  simulation.dropout_time, simulation.odometry, simulation.odometry_drift, simulation.laser_range,
  simulation.laser_beams, simulation.laser_rate, simulation.laser_noise, simulation.gain,
  simulation.turn_gain, simulation.turn_delay, simulation.dead_band, simulation.turn_dead_band, dynamics,
  errors.curve, errors.tail, errors.bias_length, "errors.bands[].unseen", "errors.bands[].doubt",
  "errors.bands[].twin"]
