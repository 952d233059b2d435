# Every parameter of the nodes, with its default. Copy this file, change what you need, and pass it to a launch
# file as params_file:=FILE. Metres, radians and seconds. docs/ros-interfaces.md gives the ranges.
# Those behind a `#` are unset by default, or may come from nav2_params, which this file overrides, or from the
# launch files' arguments, which override this file.

/**:
  ros__parameters:
    # robot: rmp200  # A profile file, or a shipped one: rmp200 or small_diff.
    # robot_radius: 0.3  # In place of the profile's size.
    # footprint: ""  # Likewise, as "[[x, y], ...]".
    # max_speed: 0.3  # In place of the profile's top speed.
    # nav2_params: ""  # A Nav2 parameter file to take the robot and its set-up from.
    # pose_source: topic  # Or tf, from global_frame to robot_base_frame.
    # sensor_topics: [scan]  # LaserScan or PointCloud2 topics. Unset, those that nav2_params names.
    # laser_pose: [0.0, 0.0, 0.0]  # x, y and yaw on the robot, used if TF does not know the scan's frame.
    # global_frame: map
    # robot_base_frame: base_link
    # shadow: false  # Plan and show all beside another stack, but send no command.

    pose_timeout: 0.4  # The longest silence of the localiser.
    odometry_bridge: 1.0  # How much longer the robot may drive on odometry alone.
    max_delay: 1.0  # The greatest age of a pose when it arrives, unless the robot is parked.
    jump_distance: 0.5  # A pose this far from the estimate is an outlier, or the localiser has jumped.
    min_obstacle_height: 0.05  # A lower echo is the floor.
    max_obstacle_height: 2.0  # The robot passes under a higher echo.
    obstacle_lifetime: 120.0  # How long an obstacle is kept while it is out of sight.
    ignore_map_yaw: false  # Take the yaw of a map's origin as 0, as AMCL does.
    stop_when_lost: true  # Stop when what the sensors see refutes the pose. False for a map that is only a sketch.
    hidden_people: true  # Pass blind corners wide, or slowly enough to stop for someone who steps out.
    journal_folder: auto  # Where the identifier keeps the journal. auto is beside its other files, and "" is none.
    keep_left: false  # Pass what comes at the robot by keeping to the left, and not to the right.

/**/planner:
  ros__parameters:
    # gamma: 0.93  # Believe this γ, in place of the robot's errors.
    # cell: 0.2  # The side of a planning cell. Unset, it follows from the map and the robot.
    # max_risk: 0.01  # A mission with a higher chance of a touch is refused.
    # theta: 0.0003  # The cost of a step. Less gives safer and longer routes.
    # model: auto  # Or circular, history or rectangular.
    turn_penalty: 0.0  # From 0 to 1: how much a straight move is preferred.
    # allow_unknown: false  # Let routes cross unknown space.
    occupied_from: 0  # The least value of a wall. 0 means 100 in a costmap, and 50 in any other map.
    # tolerance: 0.5  # How far the compute_path actions may move a blocked goal.
    planning_timeout: 30.0  # How long a query for a path may take.

/**/executor:
  ros__parameters:
    # goal_tolerance: 0.2  # How near to the goal the robot has to come to rest.
    # yaw_tolerance: 0.1
    # progress_timeout: 20.0  # How long the robot may get no nearer, or wait for a shut door to open.
    wait_timeout: 60.0  # How long a mission waits for people, for its fleet, for a pose or for the planner.
    fleet: ""  # Robots that give the same name plan together, and make way for each other.
    places: ""  # The file of named places and docks, for nustar/go_to.
    # stop_on_failure: false  # End follow_waypoints at the first waypoint that fails.
    # waypoint_wait: 0.0  # How long follow_waypoints stays at each pose.
    # waypoint_input: ""  # A topic of Empty that ends that stay. Without one in time, the waypoint fails.
    recoveries: true  # Let a robot that stays blocked back off, look round and make room.
    navigator: true  # False leaves goal_pose and the navigation actions to Nav2's bt_navigator.

/**/controller:
  ros__parameters:
    cmd_vel_type: auto  # Or twist, or stamped. auto sends what the base listens for.
    require_scan: true  # Hold the robot until every sensor's topic has been heard. False for a robot with none.
    # relocalize: false  # Offer a pose on initialpose when the robot is lost and one place clearly fits.
    scan_timeout: 0.5  # The longest silence of a sensor that has been heard.
    course_timeout: 0.25  # Send zeros if the program hangs for this long.
    clock_timeout: 0.4  # How long, in real time, /clock may stand still.

/**/identifier:
  ros__parameters:
    log_file: auto  # The CSV log to append to. auto is under ~/.ros/nustar, and "" is none.
    profile_file: auto  # Where what is learned is kept between starts. auto and "" as above.
    site_file: auto  # Where the memory of the site is kept. auto and "" as above.
    # fleet: ""  # Robots that give the same name share that memory. The executor's holds.
    journal_size: 200.0  # The most megabytes that the journal takes on the disk.
    # bias: 0.02  # The localiser's own error (one σ), in place of its covariance.
    # cell: 0.2  # The side of the cells for γ, until a field says otherwise.
    plan_age: 4.0  # Beside Nav2, each pose is compared with a plan this much older.

/**/simulator:
  ros__parameters:
    # start: [0.0, 0.0, 0.0]  # x, y and yaw. All zeros means there if the robot fits, else a roomy place.
    seed: 0
    laser: true
    people: 0  # How many people stroll about the map.
    world: ""  # Simulators that give the same name share their robots and people.
    # places: ""  # A charger stands at each of this file's docks.
    dock_error: [0.0, 0.0, 0.0]  # x, y and yaw of each charger, from its entry.
    odom_frame: odom

/**/map_publisher:
  ros__parameters:
    yaml_filename: ""  # The map's YAML file, as for Nav2's map server.
