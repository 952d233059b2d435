# The places of demo.yaml.
places:
  Office: {pose: [2.0, 8.4], wait: 5}
  Goods in: {pose: [2.0, 4.5, 0.0], tolerance: 0.05, yaw_tolerance: 0.05, wait: 3}
  Rack A: {pose: [9.0, 4.5, -1.57], wait: 3}
  Rack B: {pose: [9.0, 1.0], wait: 3}
  Packing: {pose: [14.5, 2.5, 0.0], tolerance: 0.05, wait: 5}
  Goods out: {pose: [15.8, 9.0, 1.57], tolerance: 0.05, yaw_tolerance: 0.05, wait: 3}
  Long shelf: {pose: [9.0, 9.2, 0.0], wait: 3}
  Hall: {pose: [4.6, 6.8]}
docks:
  charger: {type: any, frame: map, pose: [0.5, 2.8, 3.1416]}
