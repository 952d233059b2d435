# How a candidate drives: along the route, at an offset to one side, under a cap on its speed, up to a place
# where it stops. The steering's gains follow from how long the robot takes to answer.
#
# Curves are fed forward at the speed that the robot has, not the one that it was told to have. On a balancing
# platform the two are a second apart, and the robot would turn before it got to the bend.
#
# A robot that can move sideways drives facing along its route like any other. It moves sideways on a route that
# slides, and to give way.

cdef double LOOP_GAIN = 0.6  # Of the heading, in a turning time
cdef double RETURN_TIMES = 1.4  # Turning times, in which the robot aims to be back on the route
cdef double RETURN_LENGTH = 0.3  # m, the same at rest
cdef double CURVE_LEAD = 0.28  # Turning times, by which curves are steered early
cdef double CURVE_WINDOW = 0.2  # m, over which curves are averaged
cdef double CURVE_SHARE = 0.75  # Of the turn rate, the most that a curve may take
cdef double FORESIGHT = 1.6  # Reaction times before a curve, when slowing for it starts
cdef double MISALIGNED = 0.6  # rad off its heading, from where it only turns. It slows from a third of that.
# The measured speed enters the command through this share of the coasting: a loop gain of about a third.
# A balancing platform speeds up in order to brake, and surges back and forth under a gain near 1.
cdef double COASTING_SHARE = 0.7
cdef double CALM = 0.85  # The damping that the approach to a stop gives such a platform
cdef double CREEP = 0.04  # m/s
cdef double THERE = 0.01  # m from the route's end
cdef double NEAR_ENOUGH = 0.06  # m from where it has to stop for something
cdef double FADING = 0.5  # m before the route's end, over which the offset fades
cdef double SWERVE_LENGTH = 0.45  # m, that a swerve takes more
cdef double SWERVE_LENIENCE = 3  # A swerve drives on with this many times the error in heading.
cdef double TURNED_AWAY = 2.0  # rad from its new heading, where a robot that steps out of the way sets off
cdef double FACING_AWAY = 0.8  # rad, where it is at full speed
cdef double LATE = 0.5  # s of reaction time, from which a platform rolls on for long
cdef double standing = STANDING


cdef struct Line:
    int count
    double direction
    double* x
    double* y
    double* yaw        # Without jumps of 2π.
    double* speed      # Not negative.
    double* along
    bint slides        # Whether the body keeps to `yaw`, whichever way the points lead.


cdef struct Place:
    int index
    double along, x, y


cdef struct Candidate:
    double offset, speed, stop_at  # An offset of NaN is a stop without steering. A speed below 0 backs straight off.
    bint swerves
    double heading  # Unless it is NaN, the candidate leaves the route in this direction [rad].


cdef struct Driving:
    double speed, turn_rate, acceleration, deceleration, turn_acceleration
    double turning_radius  # 0 if it can turn on the spot.
    bint reverse
    double reaction_time, turning_time
    double speed_gain, turn_gain, least_speed, least_turn
    double frequency, damping  # Of its swing [rad/s], if it balances or may do so, and else 0.
    double side_speed, side_gain, least_side  # The speed is 0 if it can't move sideways.
    double slide_speed, slide_acceleration, slide_deceleration, slide_time  # See `Kinematics.sliding`.
    bint sidesteps  # Whether it gives way sideways.
    double speed_cap  # Where the robot is now, whatever it follows.


cdef inline double share_of(const Line* line, int index, double x, double y) noexcept nogil:
    cdef double dx = line.x[index + 1] - line.x[index], dy = line.y[index + 1] - line.y[index]
    cdef double squared = dx * dx + dy * dy
    return ((x - line.x[index]) * dx + (y - line.y[index]) * dy) / squared if squared > 1e-18 else 1.0


cdef inline void slide(const Line* line, Place* place, double x, double y) noexcept nogil:
    """Move to the foot of a point from where it was, so a route that comes back can't pull it ahead."""
    cdef int index = place.index
    cdef double share
    if line.count < 2:
        place.x, place.y = line.x[0], line.y[0]
        return
    while index > 0 and share_of(line, index, x, y) < 0:
        index -= 1
    while index < line.count - 2 and share_of(line, index, x, y) >= 1:
        index += 1
    share = clip(share_of(line, index, x, y), 0, 1)
    place.index = index
    place.along = line.along[index] + share * (line.along[index + 1] - line.along[index])
    place.x = line.x[index] + share * (line.x[index + 1] - line.x[index])
    place.y = line.y[index] + share * (line.y[index + 1] - line.y[index])


cdef inline double yaw_at(const Line* line, int index, double along) noexcept nogil:
    while index > 0 and line.along[index] > along:
        index -= 1
    while index < line.count - 2 and line.along[index + 1] <= along:
        index += 1
    cdef double share = (along - line.along[index]) / max(line.along[index + 1] - line.along[index], 1e-9)
    return line.yaw[index] + clip(share, 0, 1) * (line.yaw[index + 1] - line.yaw[index])


cdef inline double bearing(const Line* line, int index) noexcept nogil:
    """The direction [rad] in which a slide leads from one of its points. Of any other route, the body's heading."""
    if not line.slides:
        return line.yaw[index]
    index = min(index, line.count - 2)
    return atan2(line.y[index + 1] - line.y[index], line.x[index + 1] - line.x[index])


cdef inline double curvature(const Line* line, const Place* place, double ahead) noexcept nogil:
    cdef double start = max(min(place.along + ahead - CURVE_WINDOW / 2, line.along[line.count - 1] - CURVE_WINDOW), 0)
    return (yaw_at(line, place.index, start + CURVE_WINDOW) - yaw_at(line, place.index, start)) / CURVE_WINDOW


cdef inline double turn_for(const Driving* robot, double error) noexcept nogil:
    cdef double most = sqrt(robot.turn_acceleration * fabs(error))
    return clip(LOOP_GAIN / robot.turning_time * error, -most, most)


cdef inline void swing(const Driving* robot, State* state, double command) noexcept nogil:
    cdef double pull = robot.frequency * (robot.speed_gain * command - state.swing)
    state.swing_change += PERIOD * robot.frequency * (pull - 2 * robot.damping * state.swing_change)
    state.swing += PERIOD * state.swing_change


cdef inline double calming(const Driving* robot, const State* state, double closing_rate) noexcept nogil:
    """The speed to take off an approach at `closing_rate` [1/s], so that a platform which swings ends at rest.

    It places the swing's poles, by the commands alone, so a model that is wrong can't make the robot surge.
    """
    if not robot.frequency:
        return 0
    cdef double by_speed = 2 * CALM / robot.frequency - COASTING_SHARE * robot.reaction_time
    cdef double by_change = 2 * (CALM - robot.damping) / robot.frequency + closing_rate / robot.frequency ** 2
    return max(by_speed, 0) * closing_rate * state.swing + max(by_change, 0) * state.swing_change


cdef inline double pace(
    const Driving* robot, const Line* line, const Place* place, const Candidate* way, const State* state,
    double speed, double closing_rate,
) noexcept nogil:
    """The speed to ask for now, so that the robot, which has this `speed`, has the route's by the time that it reacts.

    It makes up the last of the distance to a stop at `closing_rate` [1/s].
    """
    cdef double coasting = max(speed, 0) * robot.reaction_time
    cdef double remaining = min(way.stop_at, line.along[line.count - 1]) - place.along
    cdef double to_go = remaining - COASTING_SHARE * coasting, lost = robot.deceleration * robot.reaction_time
    if to_go < THERE or way.stop_at - place.along < NEAR_ENOUGH or (line.direction < 0 and not robot.reverse):
        return 0
    # It creeps right up to the route's end, but only eases towards something that is in its way.
    cdef double creep = CREEP if way.stop_at == INFINITY else 0
    cdef double approach = creep + closing_rate * to_go - line.direction * calming(robot, state, closing_rate)
    cdef double wanted = min(robot.speed, way.speed, max(approach, 0))
    # The last point's speed is 0, and the robot has to get there.
    cdef int index = min(place.index + 1, line.count - 2)
    wanted = min(wanted, line.speed[index])
    while index < line.count - 2 and line.along[index] <= place.along + FORESIGHT * coasting:
        index += 1
        wanted = min(wanted, line.speed[index])
    # A path from another planner has no speeds, so nobody has slowed it for its curves.
    wanted = min(wanted, CURVE_SHARE * robot.turn_rate / max(fabs(curvature(line, place, coasting)), 1e-9))
    return min(wanted, sqrt(lost * lost + 2 * robot.deceleration * remaining) - lost)


cdef inline double sliding_rate(const Driving* robot) noexcept nogil:
    """[1/s]. A base that slides does not balance, so it closes in about as fast as a plain lag does without overshoot."""
    return 1 / (0.2 + 1.3 * robot.slide_time)


cdef inline double closing_speed(const Driving* robot, double distance, double speed) noexcept nogil:
    """The speed [m/s] with which a robot that slides makes up a distance [m], which it closes at `speed` now."""
    cdef double to_go = distance - COASTING_SHARE * robot.slide_time * speed
    cdef double most = sqrt(robot.slide_deceleration * fabs(to_go))
    return clip(to_go * sliding_rate(robot), -most, most)


cdef Order sliding(
    const Driving* robot, const Line* line, const Place* place, const Candidate* way, const State* state
) noexcept nogil:
    """The wish on a slide, where the place along the route, the place across it and the heading are steered apart."""
    cdef Driving weaker = robot[0]
    weaker.speed, weaker.deceleration = robot.slide_speed, robot.slide_deceleration
    weaker.reaction_time, weaker.frequency = robot.slide_time, 0
    cdef double way_on = bearing(line, place.index), c = cos(way_on - state.yaw), s = sin(way_on - state.yaw)
    cdef double speed = c * state.speed.value + s * state.side.value, drift = c * state.side.value - s * state.speed.value
    cdef double left = cos(way_on) * (state.y - place.y) - sin(way_on) * (state.x - place.x)
    cdef double far = min((line.along[line.count - 1] - place.along) / FADING, 1)
    cdef double error = wrapped(yaw_at(line, place.index, place.along) - state.yaw)
    cdef double most = min(way.speed, line.speed[min(place.index + 1, line.count - 2)])
    cdef double onwards = pace(&weaker, line, place, way, state, speed, sliding_rate(robot))
    onwards *= clip(1.5 * (1 - fabs(error) / MISALIGNED), 0, 1)
    cdef double across = closing_speed(robot, far * way.offset - left, drift), curve = speed * curvature(line, place, 0)
    return no_faster(
        Order(
            max(c * onwards - s * across, -INFINITY if robot.reverse else 0),
            curve + turn_for(robot, error - robot.turning_time * (state.turn.value - curve)),
            s * onwards + c * across,
        ),
        most,
    )


cdef inline Order no_faster(Order order, double most) noexcept nogil:
    cdef double speed = length_of(order.speed, order.side)
    return order if speed <= most else Order(order.speed * most / speed, order.turn, order.side * most / speed)


cdef inline double sideways_share(const Driving* robot) noexcept nogil:
    """How much of giving way is done sideways. The rest is done by turning."""
    return min(robot.side_speed / robot.speed, 1) if robot.sidesteps else 0


cdef inline Order leaving(const Driving* robot, const Candidate* way, const State* state) noexcept nogil:
    """The wish of a candidate that leaves the route. It turns to face a way that leads backwards."""
    cdef double turning = wrapped(way.heading - state.yaw)
    cdef double turn = turn_for(robot, turning - robot.turning_time * state.turn.value)
    if not robot.sidesteps:
        return Order(way.speed * clip((TURNED_AWAY - fabs(turning)) / (TURNED_AWAY - FACING_AWAY), 0, 1), turn, 0)
    return Order(
        way.speed * max(cos(turning), 0),
        turn * (1 - sideways_share(robot) * (fabs(turning) < TURNED_AWAY)),
        clip(way.speed * sin(turning), -robot.side_speed, robot.side_speed),
    )


cdef inline Order wish(
    const Driving* robot, const Line* line, const Place* place, const Candidate* way, const State* state
) noexcept nogil:
    """The motion that a candidate wants now."""
    cdef double speed = state.speed.value * line.direction, turn = state.turn.value
    if isnan(way.offset) or way.stop_at - place.along < NEAR_ENOUGH and (ground_speed(state) < standing or line.count < 2):
        return Order(0, 0, 0)
    if way.speed < 0:
        return Order(way.speed * line.direction, 0, 0)
    if not isnan(way.heading):
        return leaving(robot, way, state)
    if line.count < 2:
        return Order(0, turn_for(robot, wrapped(line.yaw[0] - state.yaw) - robot.turning_time * turn), 0)
    if line.slides:
        return sliding(robot, line, place, way, state)
    cdef double yaw = yaw_at(line, place.index, place.along)
    cdef double left = line.direction * (cos(yaw) * (state.y - place.y) - sin(yaw) * (state.x - place.x))
    cdef double far = min((line.along[line.count - 1] - place.along) / FADING, 1)
    cdef double returning = RETURN_LENGTH + RETURN_TIMES * robot.turning_time * fabs(speed) + way.swerves * SWERVE_LENGTH
    cdef double inwards = atan((left - far * way.offset) / returning), side = 0
    if way.swerves and robot.sidesteps:
        side = closing_speed(robot, line.direction * (far * way.offset - left), state.side.value)
        inwards, side = inwards * (1 - sideways_share(robot)), clip(side, -robot.side_speed, robot.side_speed)
    if robot.turning_radius:
        # It can't put its heading right once it has stopped, so towards the end that counts more than its place.
        yaw, inwards = yaw_at(line, place.index, place.along + (1 - far) * FADING / 2), far * inwards
    cdef double error = wrapped(yaw - inwards - state.yaw)
    cdef double curve = speed * curvature(line, place, speed * CURVE_LEAD * robot.turning_time)
    cdef double askew = fabs(error) / SWERVE_LENIENCE if way.swerves else fabs(error)
    cdef double alignment = clip(1.5 * (1 - askew / MISALIGNED), 0, 1)
    if robot.turning_radius:
        alignment = max(alignment, 0.4)
    cdef Order order = Order(
        line.direction * alignment * pace(robot, line, place, way, state, speed, 1 / (0.4 + 2 * robot.reaction_time)),
        curve + turn_for(robot, error - robot.turning_time * (turn - curve)),
        alignment * side,
    )
    return no_faster(order, way.speed) if side else order


cdef inline double ramped(
    double wanted, double last, double acceleration, double deceleration, double reaction_time, double dt
) noexcept nogil:
    """The speed nearest to the `wanted` one that may follow the `last` after `dt` [s]. It stops before it changes sign."""
    cdef double speed = wanted if wanted * last >= 0 else 0, most = deceleration * dt
    if fabs(speed) > fabs(last):
        # Easing into the speed keeps a balancing platform from overshooting it.
        most = min(dt * acceleration, (fabs(speed - last) + CREEP) / (1 + reaction_time / (dt + 1e-9)))
    return clip(speed, last - most, last + most)


cdef inline Order limited(const Driving* robot, Order wanted, const State* state, double dt) noexcept nogil:
    """The command nearest to a wish that may follow the last one after `dt` [s].

    Speeds and rate of turn are cut by the same factor, since cutting them apart would bend the curve.
    """
    cdef double speed = wanted.speed / robot.speed_gain, turn = wanted.turn / robot.turn_gain
    cdef double side = wanted.side / robot.side_gain if robot.side_speed else 0
    cdef double share = length_of(speed / robot.speed, side / robot.side_speed if side else 0)
    share = max(share, length_of(wanted.speed, wanted.side) / robot.speed_cap)
    cdef double excess = max(1, share, fabs(turn) / robot.turn_rate), most = robot.turn_acceleration * dt
    speed = ramped(speed / excess, state.last.speed, robot.acceleration, robot.deceleration, robot.reaction_time, dt)
    speed = clip(speed, -robot.speed, robot.speed)
    if side or state.last.side:
        side = ramped(side / excess, state.last.side, robot.slide_acceleration, robot.slide_deceleration, robot.slide_time, dt)
    turn = clip(turn / excess, state.last.turn - most, state.last.turn + most)
    most = robot.turn_rate
    if robot.turning_radius:
        # A platform that answers late is still rolling, and so can still steer, when it is told to slow down.
        most = min(most, max(fabs(speed), (robot.reaction_time > LATE) * fabs(state.speed.value)) / robot.turning_radius)
    return Order(speed, clip(turn, -most, most), clip(side, -robot.side_speed, robot.side_speed))


cdef inline double over_dead_band(double command, double least) noexcept nogil:
    """A command that the base would ignore is raised until it counts, unless it is next to nothing."""
    if fabs(command) >= least:
        return command
    return copysign(least, command) if fabs(command) > least / 5 else 0
