# The places of lab.yaml. In a simulator, a charger stands at the dock, against the east wall.
places:
  A: {pose: [7.6, 4.6]}
  B: {pose: [23.5, 7.6]}
docks:
  charger: {type: simple, frame: map, pose: [31.25, 4.5, 0.0]}
