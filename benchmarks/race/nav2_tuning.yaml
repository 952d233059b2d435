# Laid over Nav2's own nav2_params.yaml, after the robot's limits and its identified response.
# It was found on the cases of practice.csv.
# The sections apply in this order: all, the base, the kind of case, and the two together.
all:
  bt_navigator:
    bt_loop_duration: 20
  planner_server:
    GridBased.tolerance: 0.15
    GridBased.allow_unknown: false
  controller_server:
    failure_tolerance: 1.0
    costmap_update_timeout: 1.0
    progress_checker.required_movement_radius: 0.2
    FollowPath.visualize: false
    FollowPath.publish_optimal_trajectory: false
    FollowPath.regenerate_noises: false
    PathHandler.prune_distance: 2.5
  local_costmap:
    update_frequency: 10.0
    width: 5
    height: 5
    footprint_padding: 0.02
    plugins: [obstacle_layer, inflation_layer]
    obstacle_layer.plugin: nav2_costmap_2d::ObstacleLayer
    obstacle_layer.observation_sources: scan
    obstacle_layer.scan.topic: /scan
    obstacle_layer.scan.data_type: LaserScan
    obstacle_layer.scan.max_obstacle_height: 2.0
    obstacle_layer.scan.marking: true
    obstacle_layer.scan.clearing: true
    obstacle_layer.scan.inf_is_valid: true
    obstacle_layer.scan.obstacle_max_range: 3.5
    obstacle_layer.scan.raytrace_max_range: 4.0
  global_costmap:
    update_frequency: 2.0
    always_send_full_costmap: false
    obstacle_layer.scan.inf_is_valid: true
    obstacle_layer.scan.obstacle_max_range: 3.0
    obstacle_layer.scan.raytrace_max_range: 6.0
    inflation_layer.inflation_radius: 1.0
    inflation_layer.cost_scaling_factor: 3.0

precise: &precise
  controller_server:
    FollowPath.vx_std: 0.3
  local_costmap:
    inflation_layer.inflation_radius: 0.75
    inflation_layer.cost_scaling_factor: 6.0

omni:
  <<: *precise
  controller_server:
    min_y_velocity_threshold: 0.001
    FollowPath.motion_model: omni
    FollowPath.omni.plugin: mppi::OmniMotionModel
    FollowPath.vx_std: 0.3
    FollowPath.vy_std: 0.3

# In closed loop, MPPI commands at most two steps of acceleration beyond the measured speed, which this base hardly
# answers. Its delay takes up part of the horizon, so that is longer.
sluggish: &sluggish
  controller_server:
    FollowPath.open_loop: true
    FollowPath.time_steps: 70
    FollowPath.GoalCritic.threshold_to_consider: 1.6
    FollowPath.PathFollowCritic.threshold_to_consider: 1.6
    FollowPath.CostCritic.near_goal_distance: 0.4
  local_costmap:
    inflation_layer.inflation_radius: 0.9
    inflation_layer.cost_scaling_factor: 4.0

balancing: *sluggish

# Wider margins made it slower, and no safer.
people:
  local_costmap:
    footprint_padding: 0.05
    inflation_layer.inflation_radius: 0.9
    inflation_layer.cost_scaling_factor: 4.0

# Scans that are taken in a turn smear the walls over the bays, and Smac then refuses the goal. The maps are true here.
parking:
  global_costmap: &mapped
    plugins: [static_layer, inflation_layer]
  planner_server: &lattice
    GridBased.plugin: nav2_smac_planner::SmacPlannerLattice
    GridBased.lattice_filepath: $(find-pkg-share nav2_smac_planner)/sample_primitives/5cm_resolution/0.5m_turning_radius/diff/output.json

sideways:
  global_costmap: *mapped
  planner_server:
    <<: *lattice
    GridBased.lattice_filepath: $(find-pkg-share nav2_smac_planner)/sample_primitives/5cm_resolution/0.5m_turning_radius/omni/output.json

mrpb:
  planner_server:
    GridBased.allow_unknown: true

# The dock that its laser sees must not stop it: the controller aims 0.25 m beyond the docked pose.
docking:
  docking_server:
    controller.dock_collision_threshold: 0.5

# It can't stop at once, so it has to be slow enough to touch the dock.
docking-sluggish:
  docking_server:
    controller.v_linear_min: 0.08
    controller.v_linear_max: 0.08

# At 0.5 m/s it rolled into the end of a bay.
parking-sluggish:
  controller_server:
    FollowPath.vx_max: 0.35
    FollowPath.vx_min: -0.2
    FollowPath.GoalCritic.threshold_to_consider: 0.9
    FollowPath.PathFollowCritic.threshold_to_consider: 0.9
