/**/planner:
  ros__parameters:
    tolerance: 0.125
