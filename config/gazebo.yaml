# The RMP 200 in Gazebo. config/segway.yaml explains the keys.
/**:
  ros__parameters:
    # gazebo_base places its camera and marker by these, and the camera node undoes that.
    camera_pose: [16.0, 9.0, 6.0, 3.1416, 0.0, 1.5708]  # Under the ceiling, looking down.
    marker_pose: [0.0, 0.0, 0.76, 0.0, 0.0, 0.0]  # 1 m above the floor.
    latency: 0.15
    laser_height: 0.6
    max_pitch: 0.2

/**/controller:
  ros__parameters:
    clock_timeout: 60.0  # In lockstep, a clock that stands still holds the robot too.

/**/identifier:
  ros__parameters:
    # What a simulated robot teaches must not get into the files of a real one.
    log_file: ""
    profile_file: ""
    site_file: ""
