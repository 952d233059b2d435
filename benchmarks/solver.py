"""The solver beside its peers, as means of ratios within one run.

    python benchmarks/solver.py [grids] [peers] [maps] [models] [buildings] [serpentine] [crates] [obstacle]
                                [replanning] [memory] [help]

Times are of the processor, not the clock, and every contender uses one thread.
"""

# ruff: noqa: B023 (each closure is called before its loop moves on)
import csv
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import dijkstra3d
import numpy as np
from skimage.graph import MCP_Geometric

from nustar_ros import Grid, Planner, load_map, plan_grid
from nustar_ros.maps.lattice import open_edges
from nustar_ros.measure.marching import TOLERANCE
from nustar_ros.models.circular import circular_automaton, slip_for_gamma
from nustar_ros.planning.solution_cache import Ground, Situation, SolutionCache
from nustar_ros.robot.profile_files import load_robot

ROOT = Path(__file__).resolve().parents[1]
REAL_MAPS = ROOT.parent / "shared" / "maps" / "nav2"
ROUNDS = 5
CART = [(0.45, 0.3), (-0.45, 0.3), (-0.45, -0.3), (0.45, -0.3)]


def cluttered(size, longest=20, door=False):
    """Boxes cover 15% of the grid. With a door, the goal's room is left by a passage one cell wide and 16 long."""
    rng, blocked = np.random.default_rng(0), np.zeros((size, size), dtype=bool)
    for _ in range(round(0.1625 * size**2 / (longest / 2 + 1) ** 2)):
        (row, column), (height, width) = rng.integers(0, size, 2), rng.integers(2, longest + 1, 2)
        blocked[row : row + height, column : column + width] = True
    at = size // 10
    blocked[at - 8 : at + 9, at - 8 : at + 45] = False
    if door:
        blocked[at - 4 : at + 5, at - 4 : at + 20] = True
        blocked[at - 3 : at + 4, at - 3 : at + 4] = blocked[at, at : at + 20] = False
    return blocked, (at, at)


def generated_map(size):
    """5 cm pixels, with boxes up to 4 m long."""
    blocked, (row, column) = cluttered(size, longest=80)
    blocked[row - 30 : row + 30, column - 30 : column + 30] = False
    return Grid(blocked * np.int8(100), 0.05), (column * 0.05, row * 0.05)


def maps():
    """A name, a map and a goal."""
    yield "generated 100 m", *generated_map(2000)
    inner, (x, y) = generated_map(600)
    yield "mostly unknown", Grid(np.pad(inner.data, 1700, constant_values=-1), 0.05), (x + 85, y + 85)
    for name, goal in (("warehouse", (-14.425, -24.385)), ("100by100_20", (0.475, 0.475))):
        if REAL_MAPS.is_dir():
            yield name, load_map(REAL_MAPS / f"{name}.yaml"), goal


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(name, work, other, target, rounds=ROUNDS):
    """Print the median of `work`'s time over `other`'s, taken turn about."""
    pairs = [(seconds(work), seconds(other)) for _ in range(rounds)]
    report(name, statistics.median(a / b for a, b in pairs), target, f"{min(pairs)[0] * 1e3:.0f} ms")


def report(name, value, target, note=""):
    verdict = "" if target is None else f"target {target:g}: {'met' if value <= target else 'MISSED'}"
    print(f"{name:66} {value:9.3g}   {verdict:22} {note}", flush=True)


def dijkstra_field(blocked, goal):
    costs = np.where(blocked, -1.0, 1.0)
    return lambda: MCP_Geometric(costs).find_costs([goal])


def error_bound(blocked, goal, gamma, measure, theta=1e-5):
    """The largest residual of the paper's equation divided by θ, as a share of χ_G."""
    automaton = circular_automaton(~blocked, open_edges(~blocked), slip_for_gamma(gamma))
    states = np.setdiff1d(np.flatnonzero(~blocked), np.ravel_multi_index(goal, blocked.shape))
    control, slip, risk = automaton.weights(states)
    own = measure.ravel()[states]
    steps = measure.ravel()[automaton.successors(states)] - own[:, None]
    flow = ((slip + control * (steps > 0)) * steps).sum(axis=1) - risk * (own + 1 - theta)
    return np.abs(flow * (1 - theta) / theta - own)[risk == 0].max() / measure[goal]


def quickest_field(blocked, goal):
    costs = np.asfortranarray(np.where(blocked, np.inf, 1), dtype=np.float32)
    return lambda: dijkstra3d.distance_field(costs, goal)


def grids():
    cases = [("", 0.973, 1), ("", 0.93, 1), (", behind a door", 0.93, 10), ("", 0.8, 15), ("", 0.5, 60)]
    for where, gamma, target in cases:
        blocked, goal = cluttered(1000, door=bool(where))
        name, peers = f"plan_grid 1000×1000{where}, γ = {gamma}", (dijkstra_field, quickest_field)
        works = (lambda: plan_grid(blocked, goal, gamma), *(peer(blocked, goal) for peer in peers))
        ours, mcp, quickest = np.array([list(map(seconds, works)) for _ in range(3)]).T
        report(f"{name} / MCP", np.median(ours / mcp), target, f"{ours.min() * 1e3:.0f} ms")
        report("  / dijkstra3d", np.median(ours / quickest), None)
        error = error_bound(blocked, goal, gamma, plan_grid(blocked, goal, gamma).measure)
        report("  its error / χ_G is at most", error, TOLERANCE)


def serpentine():
    """Corridors between walls of 0.1 m fill 100 × 100 m. It gives the worst of the widths from 1 to 2 m."""

    def solve(data, options):
        return seconds(lambda: Planner(Grid(data, 0.05), radius=0.3, **options).plan((0.65, 0.65)))

    for name, options in (("the default profile", {}), ("γ = 0.93", {"gamma": 0.93})):
        empty, ratios = min(solve(np.zeros((2000, 2000), np.int8), options) for _ in range(2)), {}
        for width in range(20, 41):
            walls = np.zeros((2000, 2000), dtype=np.int8)
            for number, row in enumerate(range(width, 2000 - width, width + 2)):
                walls[row : row + 2, width * (number % 2) : 2000 - width + width * (number % 2)] = 100
            ratios[width * 0.05] = solve(walls, options) / empty
        worst = max(ratios, key=ratios.get)
        report(f"a serpentine / the same map empty, {name}", ratios[worst], 3, f"at {worst:.2f} m")


def rooms(size):
    """A square of this side [m], in rooms of 6 m with a door of 1.4 m somewhere in each wall."""
    rng, data = np.random.default_rng(0), np.zeros((size * 20, size * 20), dtype=np.int8)
    for walls in (data, data.T):
        for row in range(120, len(data), 120):
            walls[row : row + 2] = 100
            for door in np.arange(0, len(data), 120) + rng.integers(10, 80, size // 6):
                walls[row : row + 2, door : door + 28] = 0
    return Grid(data, 0.05)


def crates():
    """The robot drives across rooms, and every 3 m a crate turns up on its route, 3 m ahead."""
    crate, means = np.mgrid[-4:5, -4:5].reshape(2, -1).T * 0.05, []
    for size in (30, 300):
        ground, robot = Ground(rooms(size)), load_robot("small_diff").overridden(radius=0.22)
        solutions, goal, obstacles, times = SolutionCache(), (size - 2.0, size - 2.0), np.empty((0, 2)), []
        route = solutions.solve(Situation(ground, robot, obstacles), goal, (2.0, 2.0), route_only=True).route
        for _ in range(9):
            ahead = 120 + int(np.argmax(route.clearance[120:] > 0.8))
            obstacles, start = np.vstack([obstacles, route.points[ahead] + crate]), route.points[ahead - 60]
            began, situation = time.process_time(), Situation(ground, robot, obstacles)
            route = solutions.solve(situation, goal, tuple(start.tolist()), route_only=True).route
            times.append(time.process_time() - began)
            if route.distance[-1] < 12:
                break
        means.append(statistics.mean(times))
    note = f"{means[1] * 1e3:.0f} against {means[0] * 1e3:.0f} ms"
    report("a replan round a crate, on 300 m of rooms / on 30 m", means[1] / means[0], 1.2, note)


def buildings():
    """Each map's long query, between the first and the last place on it where a cart can turn."""
    if not REAL_MAPS.is_dir():
        return
    for row in csv.DictReader((REAL_MAPS.parent / "QUERIES.tsv").read_text().splitlines(), delimiter="\t"):
        if float(row["shortest_m"]) > 30:
            grid = load_map(REAL_MAPS.parent / row["yaml"])
            start, goal = ((float(row[f"{end}_x"]), float(row[f"{end}_y"])) for end in ("start", "goal"))
            route = Planner(grid, radius=0.3).plan(goal, start).route(start)
            start, goal = np.column_stack([route.points, route.yaw])[route.clearance > 0.35][[0, -1]].tolist()
            compare(
                f"{row['name']}: first plan from a start, rectangular / a disc's",
                lambda: Planner(grid, model="rectangular", footprint=CART).plan(goal, start),
                lambda: Planner(grid, radius=0.3).plan(goal, start),
                5,
                3,
            )


def peers():
    sys.path.insert(0, str(ROOT / "test"))
    from support.reference import reference_measure
    from support.storm import storm_model, storm_solve

    blocked, goal = cluttered(300)
    ours = statistics.median(seconds(lambda: plan_grid(blocked, goal)) for _ in range(ROUNDS))
    measure = plan_grid(blocked, goal).measure
    automaton = circular_automaton(~blocked, open_edges(~blocked), slip_for_gamma(0.93))
    model = storm_model(blocked, goal, 0.93, 1e-5, 1.0)
    for name, target, solve in (
        ("the reference", 0.01, lambda: reference_measure(automaton, [goal[0] * 300 + goal[1]], 1e-5, 1.0)),
        ("Storm's quickest method", 0.1, lambda: storm_solve(model, blocked.shape, 1.0)),
    ):
        start = time.process_time()
        error = np.abs(solve().reshape(blocked.shape) - measure).max()
        report(
            f"plan_grid 300×300 / {name}",
            ours / (time.process_time() - start),
            target,
            f"they differ by {error:.1g}",
        )


def on_maps():
    for name, grid, goal in maps():
        pixel = tuple(grid.to_pixels(goal).astype(int)[::-1])
        mcp, quickest = (
            statistics.median(seconds(peer(grid.blocked(), pixel)) for _ in range(2))
            for peer in (dijkstra_field, quickest_field)
        )
        for belief, gamma in (("γ = 0.93", 0.93), ("the default profile", None)):
            times = []
            for _ in range(3):
                planner = Planner(grid, radius=0.3, gamma=gamma)
                times.append([seconds(lambda: planner.plan(goal)) for _ in range(2)])
            for kind, middle in zip(("first field", "new goal"), np.median(times, axis=0), strict=True):
                note = f"{middle * 1e3:.0f} ms, {middle / mcp:.3f} of MCP"
                report(f"{name}, {belief}: {kind} / dijkstra3d on the pixels", middle / quickest, None, note)


def long_trips():
    """A name, a map, and a start and a goal far apart, at which a cart can turn."""
    for name, grid, goal in maps():
        if name != "mostly unknown":
            plan = Planner(grid, radius=0.3).plan(goal)
            far = plan.field.anchors[
                np.unravel_index(np.nanargmin(plan.field.rank()), plan.field.rank().shape)
            ]
            route = plan.route(far)
            start, goal = np.column_stack([route.points, route.yaw])[route.clearance > 0.35][[0, -1]].tolist()
            yield name, grid, start, goal


def models():
    for name, grid, start, goal in long_trips():
        for model, size, target in (
            ("auto", {"footprint": CART}, 3),
            ("rectangular", {"footprint": CART}, 5),
            ("history", {"radius": 0.3}, 15),
        ):
            compare(
                f"{name}: first plan from a start, {model} / a disc's",
                lambda: Planner(grid, model=model, **size).plan(goal, start),
                lambda: Planner(grid, radius=0.3).plan(goal, start),
                target,
                3,
            )


def near_the_robot():
    post = np.mgrid[-5:5, -5:5].reshape(2, -1).T * 0.05
    for name, grid, start, goal in long_trips():
        planner = Planner(grid, radius=0.3)
        ahead = planner.plan(goal, start).path(start)[60, :2]
        times = [seconds(lambda: planner.changed(obstacles=post + ahead).plan(goal, start)) for _ in range(9)]
        target = 30 if "100" in name else None
        report(
            f"{name}: a new route round an obstacle 3 m ahead [ms]", 1e3 * statistics.median(times), target
        )


def replanning():
    grid, goal = generated_map(2000)
    planner = Planner(grid, radius=0.3, gamma=0.93)
    plan = planner.plan(goal)
    route = plan.path(
        plan.field.anchors[np.unravel_index(np.nanargmin(plan.field.rank()), plan.field.rank().shape)]
    )
    box = np.mgrid[-10:10, -10:10].reshape(2, -1).T * 0.05
    for name, change, target in (
        *(
            (
                f"a 1 m obstacle {share:.0%} along a route",
                {"obstacles": box + route[int(share * len(route)), :2]},
                0.2,
            )
            for share in (0.1, 0.5, 0.9)
        ),
        ("γ falls by 0.005", {"gamma": 0.925}, 0.5),
    ):
        fields = {}

        def warm(change=change, fields=fields):
            fields["warm"] = planner.changed(**change).plan(goal).field

        def cold(change=change, fields=fields):
            fields["cold"] = Planner(grid, radius=0.3, gamma=0.93).changed(**change).plan(goal).field

        compare(f"replanning after {name} / from cold", warm, cold, target)
        report(
            "  the two fields differ by",
            np.abs(fields["warm"].assembled() - fields["cold"].assembled()).max(),
            2 * TOLERANCE,
        )


def in_a_process(prepare, work):
    """The growth of the peak memory [bytes], the peak itself, and the time of `work`, in a new process."""
    code = f"""
import resource, sys, time; sys.path.insert(0, {str(ROOT / "benchmarks")!r}); from solver import *
def now(): return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
{prepare}
before, start = now(), time.process_time()
{work}
peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(peak - before, peak, time.process_time() - start)"""
    return map(
        float, subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split()
    )


def memory():
    growth, _, _ = in_a_process("blocked, goal = cluttered(2000)", "plan_grid(blocked, goal)")
    report("plan_grid 2000×2000: bytes a state", growth / 2000**2, 64)
    per_state = []
    for size in (3162, 10_000):
        _, peak, took = in_a_process(
            f"grid, goal = generated_map({size})", "Planner(grid, radius=0.3).plan(goal)"
        )
        per_state.append(took / size**2)
    report("10,000×10,000 pixels: peak memory [GB]", peak / 1e9, 2, f"{took:.1f} s")
    report("  time a state / that with a tenth of the pixels", per_state[1] / per_state[0], 1.5)


def help_time():
    def wall():
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "nustar_ros.cli", "--help"], capture_output=True, check=True)
        return time.perf_counter() - start

    report("nustar --help [s, by the clock]", statistics.median(wall() for _ in range(ROUNDS)), 0.3)


PARTS = {
    "grids": grids,
    "maps": on_maps,
    "models": models,
    "buildings": buildings,
    "serpentine": serpentine,
    "crates": crates,
    "obstacle": near_the_robot,
    "replanning": replanning,
    "memory": memory,
    "help": help_time,
    "peers": peers,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
