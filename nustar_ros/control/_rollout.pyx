# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Tries commands on a model of the robot, among the points that it must not touch.

`_response.pxi` is the model, `_following.pxi` makes a candidate's commands, `_clearance.pxi` measures gaps, and
`_moving.pxi` forecasts. `_stops.pxi` checks the rule, and `_among.pxi` tries the ways among people. Which candidates
to try, and which to take, is decided in Python.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, atan, atan2, ceil, copysign, cos, exp, fabs, floor, isnan, sin, sqrt
from libc.stdlib cimport calloc, free, malloc

import numpy as np

from nustar_ros.routes.blind._hiding cimport way_to_front

from nustar_ros.control.people import PEOPLE
from nustar_ros.robot.kinematics import STANDING, kinematics_of
from nustar_ros.robot.response import braking_model, damping_of, sideways_response
from nustar_ros.robot.risk import SCORES, SLIP, SURE_MOTION
from nustar_ros.routes.blind.person import HIDDEN
from nustar_ros.routes.blind.stopping import stopping_of
from nustar_ros.sensing.moving.misses import HORIZON

cdef double PERIOD = 0.05


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return low if value < low else high if value > high else value


cdef inline double wrapped(double angle) noexcept nogil:
    return angle - 2 * M_PI * floor(angle / (2 * M_PI) + 0.5)


cdef inline double between(const double* values, double place) noexcept nogil:
    """The value at a place that need not be whole, from 0 up to the last index."""
    cdef int index = max(<int> ceil(place) - 1, 0)
    return values[index] + (place - index) * (values[index + 1] - values[index])


include "_clearance.pxi"
include "_response.pxi"
include "_following.pxi"
include "_moving.pxi"

cdef enum:
    SENSED, MAPPED, UNSEEN, KINDS

# A gap that is under its margin already must not shrink, but for the ripple of sliding along a row of points.
cdef double RIPPLE = 0.003  # m
cdef double LEAST_GAP = 0.004  # m
cdef double STRIDE = 0.03  # m of motion, after which gaps are measured
cdef double LONG_STRIDE = 0.08  # m, among things that move: there candidates are many, and the rule sees to the rest
cdef double FAR_SPREADS = 5  # Standard deviations, beyond which is no risk
cdef double MEASURING_LAG = 0.15  # s, by which measured speeds trail the true ones
cdef double AT_POINT = 0.15  # m from a turn on the spot, within which a manoeuvre has to end
cdef int LONGEST_ROLLOUT = 400  # Periods
cdef double OPEN_END = 2.8  # m. A route with so much left ends only at the executor's horizon, and goes straight on.
cdef double slip_share = SLIP, sure_motion = SURE_MOTION, first_score = SCORES[0], score_step = SCORES[1] - SCORES[0]


cdef struct Watch:
    double gaps[KINDS]
    double measured_at[KINDS]
    double swept, chance, risk
    double spare, touch   # The least gap over the growing margin, and over the plain one.
    double foreseen_spare, foreseen_touch  # The same for where the things that move will be.


cdef struct Outcome:
    double reached, risk, time
    bint blocked


@cython.final
cdef class Rollouts:
    """The robot's model. Call `sent` with every command, and `begin` and `take_route` before the questions.

    Args:
        models: The believed dynamics, and two others for which a command has to be safe too.
        margins: The gap [m] to keep from sensed points and from mapped ones.
        tables: The `RiskTable` of each. Their speeds go evenly from rest to the top speed.

    Attributes:
        fits_map: Whether the sensors hold the pose to the map, which then counts as sensed.
        movers: How many things that move it knows of.
        swerve_speed, swerve_heading: Of the candidate of `among` that is in force, or NaN. Commands steer as it does.
        sidesteps: Whether the candidates of `among` move sideways.
    """

    cdef Model models[3]
    cdef Driving robot
    cdef Outline body
    cdef Line line
    cdef State start
    cdef State unaided[3]  # What each model makes of the commands alone.
    cdef Place foot
    cdef Points sensed, mapped, unseen
    cdef double lever
    cdef Order trailing  # The motion that would be measured, by the commands alone.
    cdef double margins[KINDS]
    cdef double needed[KINDS]
    cdef double[:, ::1] corners, columns, spreads
    cdef double[:, :, ::1] chances, rates
    cdef Mover moving[MOST_MOVERS]
    cdef const double[:, :] hidden
    cdef const double[::1] speeds  # With `stops`, those of its `Stopping`
    cdef const double[:, :, ::1] stops
    cdef int braking  # The model that a stop for people goes by
    cdef readonly double gap
    cdef readonly int movers
    cdef public bint fits_map
    cdef public double swerve_speed, swerve_heading
    cdef tuple arguments

    def __cinit__(self, *arguments):
        self.arguments = arguments

    def __init__(self, robot, models, margins, tables, double bluntness):
        drive, believed = kinematics_of(robot), models[0]
        for index in range(3):
            self.models[index].speed = axis_of(models[index].speed)
            self.models[index].turn = axis_of(models[index].turn)
            if drive.sideways_speed:
                self.models[index].side = axis_of(sideways_response(models[index]))
        cdef Axis swinging = self.models[0 if believed.speed.overshoot else 1].speed
        self.robot = Driving(
            drive.speed, drive.turn_rate, drive.acceleration, drive.deceleration, drive.turn_acceleration,
            drive.turning_radius, drive.reverse,
            drive.reaction_time, max(drive.steering_time + 0.6 * PERIOD, 3 * PERIOD),
            believed.speed.gain, believed.turn.gain, 0, 0,
            swinging.frequency, swinging.damping,
            drive.sideways_speed, sideways_response(believed).gain, 0,
            drive.sliding.speed, drive.sliding.acceleration, drive.sliding.deceleration, drive.sliding.reaction_time,
            False, INFINITY,
        )
        self.spreads, self.chances, self.rates = [np.array(each) for each in zip(*tables)]
        self.body = Outline(0, NULL, robot.require_radius(), 0)
        if robot.footprint:
            self.corners = np.array(robot.footprint, dtype=np.float64)
            self.lever = np.hypot(*np.transpose(robot.footprint)).max()
            self.body = Outline(len(robot.footprint), &self.corners[0, 0], self.lever, bluntness)
        self.margins, self.swerve_speed, self.swerve_heading = [*margins, 0], NAN, NAN
        stopping = stopping_of(robot)
        self.speeds, self.stops = (stopping.speeds, stopping.stops) if stopping else (None, None)
        self.braking, self.hidden = braking_model(models), np.empty((0, 3))
        self.allow_ripple()
        self.sensed = self.mapped = self.unseen = Points(np.empty((0, 2)))
        self.take_route([0.0], [0.0], [0.0], [0.0])

    @property
    def sidesteps(self):
        return self.robot.sidesteps

    @sidesteps.setter
    def sidesteps(self, bint wanted):
        self.robot.sidesteps = wanted and self.robot.side_speed > 0

    def take_over(self, Rollouts earlier not None):
        """Go on from the commands that another model was sent."""
        for model in range(3):
            self.unaided[model] = earlier.unaided[model]
        self.trailing = earlier.trailing

    def __reduce__(self):
        """A copy has all that outlasts a step. The rest comes with `begin`, `take_route` and `meet`."""
        lasting = self.robot, self.unaided, self.trailing, self.needed, self.swerve_speed, self.swerve_heading
        return Rollouts, self.arguments, lasting

    def __setstate__(self, lasting):
        self.robot, unaided, self.trailing, needed, self.swerve_speed, self.swerve_heading = lasting
        self.unaided = unaided
        self.needed = needed

    def raise_to(self, double least_speed, double least_turn, double least_side):
        """From now on, raise smaller commands to these [m/s, rad/s, m/s], as the base would ignore them."""
        self.robot.least_speed, self.robot.least_turn, self.robot.least_side = least_speed, least_turn, least_side

    def cap_speed(self, double most):
        """From now on, want no more than this [m/s], which must be above 0."""
        self.robot.speed_cap = most

    def sent(self, double speed, double turn, double side, int periods):
        """Note the command for the next `periods`. Returns it as the base needs it, over its dead bands."""
        cdef Order order = self.raised(Order(speed, turn, side))
        cdef int model
        self.unaided[0].last = Order(speed, turn, side)
        for _ in range(periods):
            for model in range(3):
                advance(&self.models[model], &self.unaided[model], order, 0)
            swing(&self.robot, &self.unaided[0], order.speed)
            self.trailing.speed += PERIOD / MEASURING_LAG * (self.unaided[0].speed.value - self.trailing.speed)
            self.trailing.turn += PERIOD / MEASURING_LAG * (self.unaided[0].turn.value - self.trailing.turn)
            self.trailing.side += PERIOD / MEASURING_LAG * (self.unaided[0].side.value - self.trailing.side)
        return order.speed, order.turn, order.side

    def begin(self, state, bint measured, Points sensed not None, Points mapped not None, Points unseen not None):
        """Start from this estimate. Speeds that were `measured` trail the truth, by what the model shows."""
        self.start = self.unaided[0]
        self.start.x, self.start.y, self.start.yaw, self.start.speed.value, self.start.turn.value, side = state
        self.start.swept = 0
        if measured:
            self.start.speed.value += self.unaided[0].speed.value - self.trailing.speed
            self.start.turn.value += self.unaided[0].turn.value - self.trailing.turn
        if measured and self.robot.side_speed:
            side += self.unaided[0].side.value - self.trailing.side
        self.start.side.value = side if self.robot.side_speed else 0
        self.sensed, self.mapped, self.unseen = sensed, mapped, unseen
        self.gap = self.room(self.start.x, self.start.y, self.start.yaw)
        for kind in range(KINDS):
            gap = self.gap_to(kind, self.start.x, self.start.y, self.start.yaw, 1)
            self.needed[kind] = max(self.needed[kind], gap - RIPPLE, LEAST_GAP if gap > LEAST_GAP + RIPPLE / 2 else -INFINITY)
            self.needed[kind] = min(self.needed[kind], gap - 1e-4, self.margins[kind])

    def allow_ripple(self):
        """From the next `begin`, a gap that is under its margin may shrink by the ripple once more."""
        self.needed = [-INFINITY, -INFINITY, -INFINITY]

    def take_route(self, x, y, yaw, speed, bint slides=False):
        """Follow this `LocalRoute`. Returns the robot's distance along them and from them, and their length [m]."""
        cdef int count = len(x), index
        if not 0 < count == len(y) == len(yaw) == len(speed):
            raise ValueError("a route needs at least one point, with a heading and a speed for each")
        if slides and (not self.robot.side_speed or min(speed) < 0):
            raise ValueError("a slide needs a robot that moves sideways, and speeds that are not negative")
        if self.line.count == 0 or count > self.columns.shape[1]:
            self.columns = np.empty((5, 2 * count))
        cdef double[:, ::1] c = self.columns
        cdef Line* line = &self.line
        line[0] = Line(count, 1, &c[0, 0], &c[1, 0], &c[2, 0], &c[3, 0], &c[4, 0], slides and count > 1)
        for index in range(count):
            line.x[index], line.y[index], line.yaw[index] = x[index], y[index], yaw[index]
            line.speed[index], line.along[index] = speed[index], 0
            if line.speed[index] < 0:
                line.direction, line.speed[index] = -1, -line.speed[index]
            if index:
                line.yaw[index] = line.yaw[index - 1] + wrapped(line.yaw[index] - line.yaw[index - 1])
                line.along[index] = line.along[index - 1] + sqrt(
                    (line.x[index] - line.x[index - 1]) ** 2 + (line.y[index] - line.y[index - 1]) ** 2
                )
        self.foot = Place(0, 0, 0, 0)
        slide(line, &self.foot, self.start.x, self.start.y)
        away = sqrt((self.start.x - self.foot.x) ** 2 + (self.start.y - self.foot.y) ** 2)
        return self.foot.along, away, line.along[count - 1]

    def meet(self, movers, const double[:, :] hidden, double side):
        """Take what moves, the nearest first, after `take_route`. Returns whether any of it comes at the robot.

        `hidden` is what `HiddenPeople` gives. The robot keeps to the left for a `side` of 1, and to the right for -1.
        """
        cdef double yaw = bearing(&self.line, self.foot.index) if self.line.slides else self.start.yaw + self.heading_error()
        cdef double complex ahead = self.line.direction * (cos(yaw) + 1j * sin(yaw))
        cdef bint oncoming = False
        cdef int index
        if hidden.shape[1] != 3:
            raise ValueError("hidden people must be shaped (n, 3)")
        self.movers, self.hidden = min(len(movers), MOST_MOVERS), hidden
        for index in range(self.movers):
            points, velocity, miss = movers[index]
            self.moving[index] = mover_of(points, velocity, miss, self.robot.reaction_time, ahead, side)
            oncoming |= self.moving[index].aside_x ** 2 + self.moving[index].aside_y ** 2 > 0.5
        return oncoming

    def among(
        self, double offset, double speed, double lasting, double heading, double duration, double stand_off, double most
    ):
        """Roll a candidate out for `duration` [s] among what moves, unless its risk exceeds `most` before.

        It brakes after `lasting` [s], or `stand_off` [m] short of something that stands in its way. Returns how far
        along that is, whether there is one, its risks from what stands and from what moves, and the distance [m] that it loses.
        """
        cdef Line* line = &self.line
        cdef int last = line.count - 1
        cdef double x = line.x[last], y = line.y[last], length = line.along[last], moving, way_on
        cdef double more = 2 * duration * self.robot.speed
        cdef Candidate way = Candidate(offset, speed, INFINITY, True, heading)
        cdef Outcome outcome, first
        with nogil:
            if length - self.foot.along > OPEN_END:
                way_on = bearing(line, last)
                line.x[last] += line.direction * more * cos(way_on)
                line.y[last] += line.direction * more * sin(way_on)
                line.along[last] += more
            first = outcome = roll_among(self, way, lasting, duration, length, most, &moving)
            if first.blocked:
                way.stop_at = first.reached - stand_off
                outcome = roll_among(self, way, lasting, duration, -INFINITY, most, &moving)
            line.x[last], line.y[last], line.along[last] = x, y, length
        lost = outcome.time * self.fastest() - (outcome.reached - self.foot.along)
        return first.reached, first.blocked, outcome.risk, moving, lost

    def fastest(self):
        """The highest speed [m/s] that the route and the robot allow anywhere ahead."""
        cdef double most = 0
        cdef int index
        for index in range(self.foot.index, self.line.count):
            most = max(most, self.line.speed[index])
        return min(most, self.robot.speed)

    def heading_error(self):
        """The turn [rad] that would line the robot up with the route."""
        yaw = yaw_at(&self.line, self.foot.index, self.foot.along) if self.line.count > 1 else self.line.yaw[0]
        return wrapped(yaw - self.start.yaw)

    def follow(self, double offset, double speed, double until):
        """Roll a candidate out as far as `until` [m] along the route.

        Returns how far along it got, whether it was blocked there, its risk of a touch, and its time [s].
        """
        cdef State state = self.start
        cdef Watch watch = self.watching(&state)
        cdef Outcome outcome
        with nogil:
            outcome = self.roll(&state, &watch, Candidate(offset, speed, INFINITY, False, NAN), until)
        return outcome.reached, outcome.blocked, outcome.risk, outcome.time

    def command(self, double offset, double speed, double stop_at, double dt):
        """A candidate's next command, `dt` [s] after the last."""
        cdef Candidate way = self.in_force(offset, speed, stop_at)
        cdef Order order = limited(&self.robot, wish(&self.robot, &self.line, &self.foot, &way, &self.start), &self.start, dt)
        return order.speed, order.turn, order.side

    def towards(self, double speed, double turn, double side, double dt):
        """The command nearest to this motion that may follow the last after `dt` [s]."""
        cdef Order order = limited(&self.robot, Order(speed, turn, side), &self.start, dt)
        return order.speed, order.turn, order.side

    def spare(self, double speed, double turn, double side, double offset):
        """The room to spare [m] under a command for one period and a stop after it, for the worst of the models.

        Both the planned stop and a sudden one count. Returns the room over the margin that grows with the motion,
        and over the plain margin.
        """
        cdef double spare = INFINITY, touch = INFINITY, foreseen = INFINITY, foreseen_touch = INFINITY
        cdef Watch watch
        cdef int model
        with nogil:
            for model in range(3):
                watch = stop_after(self, model, Order(speed, turn, side), offset, True)
                spare, touch = min(spare, watch.spare), min(touch, watch.touch)
                watch = stop_after(self, model, Order(speed, turn, side), offset, False)
                spare, touch = min(spare, watch.spare), min(touch, watch.touch)
                foreseen, foreseen_touch = min(foreseen, watch.foreseen_spare), min(foreseen_touch, watch.foreseen_touch)
            watch = stop_for_people(self, Order(speed, turn, side))
            spare, touch = min(spare, watch.spare), min(touch, watch.touch)
            if foreseen < 0 <= spare and not isnan(offset) and can_stop_later(self, Order(speed, turn, side), offset):
                foreseen = foreseen_touch = INFINITY
        return min(spare, foreseen), min(touch, foreseen_touch)

    def prudent_speed(self, double speed, double side):
        """The highest steady speed [m/s] in the direction of this command, from which it stops for whoever turns."""
        if self.speeds is None or not self.movers + self.hidden.shape[0] or not (speed or side):
            return INFINITY
        cdef double yaw = self.start.yaw + atan2(side, speed)
        cdef Py_ssize_t low = 0, high = self.stops.shape[0], middle
        with nogil:
            while low < high:
                middle = (low + high + 1) // 2
                low, high = (middle, high) if is_prudent(self, middle - 1, cos(yaw), sin(yaw)) else (low, middle - 1)
        return self.speeds[low] if low < self.stops.shape[0] else INFINITY

    def has_room(self, double start, double until, offsets):
        """Whether the body, lined up with the route, fits at one of these offsets all along a part of it [m]."""
        cdef Line* line = &self.line
        cdef double offset, x, y
        cdef int index
        for index in range(line.count):
            if not (min(start, line.along[line.count - 1]) <= line.along[index] <= until):
                continue
            for offset in offsets if line.count > 1 else [0.0]:
                x = line.x[index] - offset * sin(bearing(line, index))
                y = line.y[index] + offset * cos(bearing(line, index))
                if self.fits(x, y, line.yaw[index], line.direction < 0 or line.slides):
                    break
            else:
                return False
        return True

    def risk_beside(self, double offset, double until):
        """The risk of a body that is lined up with the route at an offset, at the route's speeds, up to `until` [m]."""
        cdef Line* line = &self.line
        cdef Watch watch = self.watching(&self.start)
        cdef double aside, swept
        cdef int index = self.foot.index + 1
        # Where the robot is now plays no part, so the first gap is measured afresh and its risk counts.
        watch.gaps[SENSED] = watch.gaps[MAPPED] = -INFINITY
        watch.chance = 0
        while index < line.count and line.along[index] <= until:
            aside = line.direction * offset * min((line.along[line.count - 1] - line.along[index]) / FADING, 1)
            swept = line.along[index] - self.foot.along
            self.look(
                &watch, line.x[index] - aside * sin(bearing(line, index)), line.y[index] + aside * cos(bearing(line, index)),
                line.yaw[index], line.speed[index], swept, False,
            )
            index += 1
        return watch.risk

    def manoeuvre(self, double[:, ::1] arcs not None, double offset, double speed, double until):
        """Drive slowly along arcs (n, 3) of length [m], turn [rad] and slide to the left [m], and from there as `follow` does.

        Each arc is cut short, in place, where it comes too near. For a turn on the spot they have to end at
        its point. Returns what `follow` does, without the arcs' time, and how far along they end, with what gap [m].
        """
        if arcs.shape[1] != 3:
            raise ValueError("arcs must be shaped (n, 3)")
        cdef State state = self.start
        cdef Watch watch = self.watching(&state)
        cdef Outcome outcome = Outcome(0, 0, 0, True)
        cdef Place place = self.foot
        cdef double share, gap, away
        cdef int arc, part
        with nogil:
            for arc in range(arcs.shape[0]):
                share = self.sweep(&state, &watch, arcs[arc, 0], arcs[arc, 1], arcs[arc, 2])
                for part in range(3):
                    arcs[arc, part] *= share
            gap, outcome.risk = self.room(state.x, state.y, state.yaw), watch.risk
            slide(&self.line, &place, state.x, state.y)
            away = fabs(state.x - place.x) + fabs(state.y - place.y)
            if self.line.count > 1 or away < AT_POINT:
                state.speed.value = state.turn.value = state.side.value = 0
                outcome = self.roll(&state, &watch, Candidate(offset, speed, INFINITY, False, NAN), until)
        return outcome.reached, outcome.blocked, outcome.risk, outcome.time, place.along, gap

    cdef inline Candidate in_force(self, double offset, double speed, double stop_at) noexcept nogil:
        cdef bint swerves = not isnan(self.swerve_speed)
        return Candidate(offset, speed, stop_at, swerves, self.swerve_heading if swerves else NAN)

    cdef inline Order raised(self, Order order) noexcept nogil:
        return Order(
            over_dead_band(order.speed, self.robot.least_speed),
            over_dead_band(order.turn, self.robot.least_turn),
            over_dead_band(order.side, self.robot.least_side),
        )

    cdef inline bint looks_away(self, const State* state, double speed) noexcept nogil:
        """Whether the robot does not face the way that it moves, under a candidate with this `speed`."""
        return self.line.direction < 0 or speed < 0 or self.line.slides or fabs(state.side.value) > CLOSING

    cdef inline void obey(self, const Model* model, State* state, Order order) noexcept nogil:
        state.last = order
        order = self.raised(order)
        swing(&self.robot, state, order.speed)
        advance(model, state, order, self.lever)

    cdef inline double gap_to(self, int kind, double x, double y, double yaw, double enough) noexcept nogil:
        if kind == SENSED:
            return self.sensed.gap(&self.body, x, y, yaw, enough)
        if kind == MAPPED:
            return self.mapped.gap(&self.body, x, y, yaw, enough)
        return self.unseen.gap(&self.body, x, y, yaw, enough)

    cdef inline double room(self, double x, double y, double yaw) noexcept nogil:
        return self.gap_to(MAPPED, x, y, yaw, self.gap_to(SENSED, x, y, yaw, 0.5))

    cdef bint fits(self, double x, double y, double yaw, bint looks_away) noexcept nogil:
        cdef int kind
        for kind in range(KINDS if looks_away else UNSEEN):
            if self.gap_to(kind, x, y, yaw, 0.05) < self.needed[kind]:
                return False
        return True

    cdef Watch watching(self, const State* state) noexcept nogil:
        """Start to watch a body. The risk of where it stands already is no candidate's doing."""
        cdef Watch watch
        cdef int kind
        for kind in range(KINDS):
            watch.gaps[kind], watch.measured_at[kind] = -INFINITY, 0
        watch.swept = watch.chance = watch.risk = 0
        self.look(&watch, state.x, state.y, state.yaw, ground_speed(state), 0, False)
        watch.risk, watch.spare, watch.touch = 0, INFINITY, INFINITY
        watch.foreseen_spare = watch.foreseen_touch = INFINITY
        return watch

    cdef void look(
        self, Watch* watch, double x, double y, double yaw, double speed, double swept, bint looks_away
    ) noexcept nogil:
        """Note the gaps at a pose, after `swept` [m] of motion. Unseen space counts only while it `looks_away`."""
        cdef double slip = slip_share * max(swept - sure_motion, 0), chance = 0, rate = 0, spread, far, gap, column
        cdef double level = min(fabs(speed) / self.robot.speed, 1) * (self.spreads.shape[1] - 1)
        cdef int kind, table, row = <int> (level + 0.5)
        for kind in range(KINDS if looks_away else UNSEEN):
            table = MAPPED if kind == MAPPED and not self.fits_map else SENSED
            spread = between(&self.spreads[table, 0], level) if kind != UNSEEN else 1e-3
            far = max(FAR_SPREADS * spread, self.margins[kind] + slip)
            # A gap can't shrink by more than the body moves, so a wide one need not be measured again yet.
            if watch.gaps[kind] - (swept - watch.measured_at[kind]) >= far:
                continue
            gap = self.gap_to(kind, x, y, yaw, far + 0.1 if watch.gaps[kind] < far else far + 0.3)
            watch.gaps[kind], watch.measured_at[kind] = gap, swept
            watch.touch = min(watch.touch, gap - self.needed[kind])
            watch.spare = min(watch.spare, gap - self.needed[kind] - (slip if kind != UNSEEN else 0))
            if kind != UNSEEN and gap < FAR_SPREADS * spread:
                column = max(gap / spread - first_score, 0) / score_step
                chance = max(chance, between(&self.chances[table, row, 0], column))
                rate = max(rate, between(&self.rates[table, row, 0], column))
        watch.risk += max(chance - watch.chance, 0) + rate * (swept - watch.swept)
        watch.chance, watch.swept = chance, swept

    cdef void pass_through(self, Watch* watch, const double* before, const State* state, bint last) noexcept nogil:
        """Look along a period's motion from the pose `before`, often enough that nothing is stepped over."""
        cdef double moved = state.swept - before[3], share
        cdef int parts = max(<int> ceil(min(moved / (2 * STRIDE), 100)), 1), part
        if state.swept - watch.swept < STRIDE and not last:
            return
        for part in range(1, parts + 1):
            share = part / <double> parts
            self.look(
                watch,
                before[0] + share * (state.x - before[0]),
                before[1] + share * (state.y - before[1]),
                before[2] + share * (state.yaw - before[2]),
                ground_speed(state),
                before[3] + share * moved,
                self.looks_away(state, self.swerve_speed),
            )

    cdef Outcome roll(self, State* state, Watch* watch, Candidate way, double until) noexcept nogil:
        cdef Place place = self.foot
        cdef double[4] before
        cdef Order order
        cdef bint done = False
        cdef int step = 0
        slide(&self.line, &place, state.x, state.y)
        while step < LONGEST_ROLLOUT and not done and watch.touch >= 0:
            step += 1
            before[:] = [state.x, state.y, state.yaw, state.swept]
            order = limited(&self.robot, wish(&self.robot, &self.line, &place, &way, state), state, PERIOD)
            self.obey(&self.models[0], state, order)
            slide(&self.line, &place, state.x, state.y)
            if self.line.count > 1:
                done = place.along >= until
            else:
                done = fabs(wrapped(self.line.yaw[0] - state.yaw)) < 0.02
            self.pass_through(watch, before, state, done)
        return Outcome(place.along, watch.risk, step * PERIOD, watch.touch < 0)

    cdef double sweep(self, State* state, Watch* watch, double length, double turn, double left) noexcept nogil:
        """Move along an arc, and stop a stride before it comes too near. Returns the share that was driven."""
        cdef double motion = length_of(length, left) + self.lever * fabs(turn), x, y, yaw, c, s
        cdef int parts = max(<int> ceil(min(max(motion / (STRIDE / 2), fabs(turn) / 0.1), 500)), 1), part
        cdef Watch ahead
        for part in range(parts):
            yaw = state.yaw + turn / parts
            c, s = cos((state.yaw + yaw) / 2), sin((state.yaw + yaw) / 2)
            x = state.x + length / parts * c - left / parts * s
            y = state.y + length / parts * s + left / parts * c
            ahead = watch[0]
            self.look(&ahead, x, y, yaw, 0, state.swept + motion / parts, length < 0 or left != 0)
            if ahead.touch < 0:
                return part / <double> parts
            state.x, state.y, state.yaw, state.swept, watch[0] = x, y, yaw, ahead.swept, ahead
        return 1


include "_stops.pxi"
include "_among.pxi"
