"""The Field: one frozen value that leads to the goal from everywhere."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.fields.next_move import Chooser
from nustar_ros.fields.recursion import assemble
from nustar_ros.maps.clearance import ClearanceMap, at_pixels
from nustar_ros.maps.lattice import Lattice
from nustar_ros.maps.zones import Zones
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.pace import time_price
from nustar_ros.models.states import MODEL_HEADINGS, Moves
from nustar_ros.robot.profile import Errors, Limits

if TYPE_CHECKING:
    from nustar_ros.routes.blind.stopping import Stopping


@dataclass(frozen=True, eq=False)
class Field:
    """It is the same for every model. The arrays of states are shaped (rows, columns, headings).

    Attributes:
        goal: (x, y) or (x, y, yaw), exact.
        anchor_pixels: (rows, columns, 2), each cell's anchor as continuous (column, row) of the room's pixels.
        open_moves: Bit j is set where move j is open.
        clearance: [m]
        risk: The probability of a collision in one step, plus what the layers of cost charge for it.
        layer: From 1 at the goal, or UNREACHABLE, or UNSOLVED.
        value: In (0, 1] within a layer.
        theta: θ, the cost of a step, to be weighed against the risk.
        ample: The clearance [m] beyond which smoothing may give some up for a shorter route.
        partial: Whether the map goes on beyond the lattice, not solved yet.
        regions: (rows, columns), each cell's value in the mask of regions.
        body: The outline and the turning of a robot whose heading matters; None for a round one. On a lattice
            without headings, the field is that of a disc as wide as the body, and routes are fitted to the body.
        end_arcs: Whether routes begin and end with an arc where that spares a turn on the spot, as a cart's do.
        budget_price: The price of time that speeds are chosen by in order to keep a budget of risk, if not θ's.
        errors: What the planner believed, and what the speed is planned by. None: no slowing for walls.
        limits: Those of the robot that it was planned for. With `errors`, routes are refined for them.
        stopping: How the robot stops for someone who steps out, if routes and speeds allow for that.
    """

    lattice: Lattice
    moves: Moves
    goal: tuple[float, ...]
    room: ClearanceMap
    anchor_pixels: NDArray[np.float32]
    open_moves: NDArray[np.uint32]
    clearance: NDArray[np.float32]
    risk: NDArray[np.float32]
    layer: NDArray[np.int32]
    value: NDArray[np.float64]
    theta: float
    ample: float
    turn_penalty: float = 0.0
    partial: bool = False
    regions: NDArray[np.uint8] | None = None
    body: Chassis | None = None
    errors: Errors | None = None
    limits: Limits | None = None
    budget_price: float | None = None
    zones: Zones | None = None
    end_arcs: bool = False
    stopping: "Stopping | None" = None

    @property
    def price(self) -> float:
        """The risk that the time for a metre at top speed is worth, when speeds are chosen."""
        return self.budget_price or time_price(self.theta, self.lattice.cell)

    @property
    def oriented(self) -> bool:
        """Whether the states are poses of the body."""
        return self.lattice.headings == MODEL_HEADINGS["rectangular"]

    @functools.cached_property
    def anchors(self) -> NDArray[np.float64]:
        """(rows, columns, 2) [m]."""
        return self.room.pixels.to_world(self.anchor_pixels)

    @functools.cached_property
    def chooser(self) -> Chooser:
        return Chooser(self.moves, self.open_moves, self.layer, self.value, self.turn_penalty)

    def regions_at(self, xy: ArrayLike) -> NDArray[np.intp]:
        """The region of each point (…, 2) [m], or 0."""
        if self.regions is None:
            return np.zeros(np.shape(xy)[:-1], dtype=np.intp)
        return at_pixels(self.regions, self.lattice.to_cells(xy)).astype(np.intp)

    def assembled(self) -> NDArray[np.float64]:
        """(rows, columns): the assembled plan at each cell's best heading, for display."""
        return np.asarray(assemble(self.layer, self.value).max(axis=2))

    def rank(self) -> NDArray[np.float64]:
        """(rows, columns): the share of the cells that are no better, or NaN where there is no route.

        The measure differs only in its fifth digit over open floor, so colours go by this instead.
        """
        height = self.assembled()
        ranks = np.full(height.shape, np.nan)
        reached = height[height > 0]
        ranks[height > 0] = np.searchsorted(np.sort(reached), reached, side="right") / max(len(reached), 1)
        return ranks

    def gradient(self) -> NDArray[np.float64]:
        """(rows, columns, 2): the unit vector of each cell's chosen move at its best heading, or 0."""
        height = assemble(self.layer, self.value)
        rows, columns = np.nonzero(height.max(axis=2) > 0)
        headings = height[rows, columns].argmax(axis=1)
        best, direction = np.zeros(len(rows)), np.zeros((len(rows), 2))
        for move in range(self.moves.steps.shape[1]):
            step, length = self.moves.steps[headings, move], self.moves.lengths[headings, move]
            usable = (self.open_moves[rows, columns, headings] >> move & 1).astype(np.bool_) & (length > 0)
            end = (rows + step[:, 0] * usable, columns + step[:, 1] * usable, step[:, 2])
            rise = np.where(usable, height[end] - height[rows, columns, headings], 0)
            gain = rise / np.maximum(length, 1e-9)
            direction[gain > best] = step[gain > best, 1::-1]
            best = np.maximum(best, gain)
        vectors = np.zeros((*height.shape[:2], 2))
        world = self.lattice.to_world(direction) - self.lattice.origin
        vectors[rows, columns] = world / np.maximum(np.hypot(*world.T), 1e-12)[:, None]
        return vectors
