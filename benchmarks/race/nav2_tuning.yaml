# Laid over Nav2's own nav2_params.yaml, after the robot's limits. It was found on the cases of practice.csv.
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
    FollowPath.regenerate_noises: false
    FollowPath.transform_tolerance: 0.3
    FollowPath.prune_distance: 2.5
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
    obstacle_layer.scan.obstacle_max_range: 5.0
    obstacle_layer.scan.raytrace_max_range: 6.0
    inflation_layer.inflation_radius: 1.0
    inflation_layer.cost_scaling_factor: 3.0

precise:
  controller_server:
    FollowPath.vx_std: 0.3
  local_costmap:
    inflation_layer.inflation_radius: 0.75
    inflation_layer.cost_scaling_factor: 6.0

# At its top speed it is no quicker, and rolls past the goal. With gentler accelerations it misses the goal and hits
# the bays' sides, and with StoppedGoalChecker it circles the goal.
sluggish: &sluggish
  controller_server:
    FollowPath.vx_max: 0.55
    FollowPath.GoalCritic.threshold_to_consider: 1.6
    FollowPath.PathFollowCritic.threshold_to_consider: 1.6
    FollowPath.CostCritic.near_goal_distance: 0.4
  local_costmap:
    inflation_layer.inflation_radius: 0.9
    inflation_layer.cost_scaling_factor: 4.0

balancing: *sluggish

people:
  local_costmap:
    footprint_padding: 0.1
    inflation_layer.inflation_radius: 1.2
    inflation_layer.cost_scaling_factor: 2.0

parking-sluggish:
  controller_server:
    FollowPath.vx_max: 0.3
    FollowPath.vx_min: -0.2
    FollowPath.GoalCritic.threshold_to_consider: 0.9
    FollowPath.PathFollowCritic.threshold_to_consider: 0.9
