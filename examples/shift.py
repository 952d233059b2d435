"""A shift in the simulator: eight places among people, a load and a charge. Run it from the clone.

python examples/shift.py && nustar report out/shift --output out/shift.html
"""

import sys

import nustar_ros

SHELF = [(0.4, 0.4), (-0.4, 0.4), (-0.4, -0.4), (0.4, -0.4)]

grid, places = nustar_ros.load_map("maps/demo.yaml"), nustar_ros.load_places("maps/demo-places.yaml")
profile = nustar_ros.load_robot("small_diff").overridden(radius=0.22, speed=0.8)
robot = nustar_ros.SimulatedRobot(grid, profile, "charger", places=places, people=4)


def visit(*names):
    for name in names:
        print(f"{name}: {robot.go_to(name).status}, after {robot.time:.0f} s")


with robot.keep_journal(sys.argv[1] if sys.argv[1:] else "out/shift"):
    visit("Rack A", "Rack B", "Packing", "Long shelf", "Office", "Goods in")
    robot.set_footprint(SHELF)
    visit("Goods out")
    robot.set_footprint(None)
    visit("Hall", "charger")
print(
    f"It drove {robot.world.distance:.0f} m. Charging: {robot.charging}. Touched anything: {robot.world.collided}."
)
