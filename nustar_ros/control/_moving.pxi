# Where the things that move will be. Each keeps its shape, which is a few of its echoes, and its velocity.

cdef enum:
    MOST_MOVERS = 48
    MOST_ECHOES = 16  # On the side that is seen. As many stand for the other.

cdef double CLOSING = 0.01  # m/s, from which the body moves towards something


cdef struct People:  # See `people.py`.
    double straying, misses, stopping_time, margin, sure_time, crossing_time, sudden_share, warning
    double spread, spread_by_speed, spread_by_distance, spread_by_miss, sluggish
    double giving_speed, most_given, fading_time, passive_share, active_speed


cdef struct Walker:  # See `routes/blind/person.py`.
    double radius, speed, harmless


cdef People people = vars(PEOPLE)
cdef Walker walker = vars(HIDDEN)
cdef double forecast_time = HORIZON


cdef struct Mover:
    double x, y, radius  # The circle round its echoes.
    double vx, vy, speed
    double excess        # The part [m] of the forecasts' usual miss that straying does not explain.
    double dreaded       # The part of that which a robot can't leave to a late stop.
    double aside_x, aside_y  # Where it would give way to, or 0.
    int count
    double xy[4 * MOST_ECHOES]


cdef struct Echo:
    double gap, x, y


cdef struct Moment:
    double time
    double pose[3]
    double way_x, way_y  # The direction of the robot's motion
    double harmless      # The share of its speed that is


cdef Mover mover_of(
    const double complex[::1] points, double complex velocity, double miss, double reaction_time, double complex ahead, double side
):
    """For a robot whose way leads `ahead`, and which keeps to the left if `side` is 1 or to the right if -1.

    The side that is not seen is taken to be like the one that is, turned about the middle between its ends.
    """
    cdef Mover mover
    cdef Py_ssize_t total = points.shape[0], seen = min(total, MOST_ECHOES), index
    cdef double complex end = furthest(points, points[0]), middle = (end + furthest(points, end)) / 2, point
    mover.count, mover.x, mover.y, mover.radius = 2 * seen, middle.real, middle.imag, 0
    for index in range(seen):
        point = points[index * (total - 1) // max(seen - 1, 1)] - middle
        mover.xy[4 * index], mover.xy[4 * index + 1] = mover.x + point.real, mover.y + point.imag
        mover.xy[4 * index + 2], mover.xy[4 * index + 3] = mover.x - point.real, mover.y - point.imag
        mover.radius = max(mover.radius, length_of(point.real, point.imag))
    mover.vx, mover.vy = velocity.real, velocity.imag
    mover.speed = length_of(mover.vx, mover.vy)
    mover.excess = max(miss - people.straying * forecast_time, 0)
    mover.dreaded = mover.excess * min(reaction_time / people.sluggish, 1) ** 2
    cdef double oncoming = clip(-2 * (mover.vx * ahead.real + mover.vy * ahead.imag) / (mover.speed + 0.01) - 0.7, 0, 1)
    mover.aside_x, mover.aside_y = oncoming * side * ahead.imag, -oncoming * side * ahead.real
    return mover


cdef inline double complex furthest(const double complex[::1] points, double complex start) noexcept nogil:
    cdef double complex found = start
    cdef double most = 0, away
    cdef Py_ssize_t index
    for index in range(points.shape[0]):
        away = (points[index].real - start.real) ** 2 + (points[index].imag - start.imag) ** 2
        if away > most:
            found, most = points[index], away
    return found


cdef inline double gap_from(const Outline* body, const double* pose, double x, double y) noexcept nogil:
    """From the body at a pose of x, y and yaw to a point."""
    cdef double c = cos(pose[2]), s = sin(pose[2])
    return outside(body, c * (x - pose[0]) + s * (y - pose[1]), c * (y - pose[1]) - s * (x - pose[0]))


cdef Echo nearest_echo(
    const Mover* mover, const Outline* body, const double* pose, double shift_x, double shift_y, double enough
) noexcept nogil:
    """Of a mover that has been shifted, to the body. Its gap is `enough` if none is nearer."""
    cdef Echo nearest = Echo(enough, 0, 0)
    cdef double x = pose[0] - shift_x, y = pose[1] - shift_y, c = 1, s = 0, dx, dy, gap
    cdef int index
    if (mover.x - x) ** 2 + (mover.y - y) ** 2 > (enough + mover.radius + body.radius + body.bluntness) ** 2:
        return nearest
    if body.corners:
        c, s = cos(pose[2]), sin(pose[2])
    for index in range(mover.count):
        dx, dy = mover.xy[2 * index] - x, mover.xy[2 * index + 1] - y
        if dx * dx + dy * dy < (nearest.gap + body.radius + body.bluntness) ** 2:
            gap = outside(body, c * dx + s * dy, c * dy - s * dx)
            if gap < nearest.gap:
                nearest = Echo(gap, pose[0] + dx, pose[1] + dy)
    return nearest


cdef inline double closing(const Outline* body, const double* before, Echo echo) noexcept nogil:
    """How fast [m/s] the body's own motion, in the period since the pose `before`, has closed on an echo."""
    return (gap_from(body, before, echo.x, echo.y) - echo.gap) / PERIOD


cdef inline double straying(const Mover* mover, double time) noexcept nogil:
    """How far [m] from its forecast it may be after this long [s]."""
    return people.straying * time + people.misses * mover.excess * (time / forecast_time) ** 2


cdef inline Moment moment_of(const State* state, double time) noexcept nogil:
    """Of a robot that moves."""
    cdef double speed = ground_speed(state), c = cos(state.yaw) / speed, s = sin(state.yaw) / speed
    cdef Moment moment
    moment.time, moment.pose, moment.harmless = time, [state.x, state.y, state.yaw], walker.harmless / speed
    moment.way_x, moment.way_y = c * state.speed.value - s * state.side.value, s * state.speed.value + c * state.side.value
    return moment


cdef inline bint swings_harmfully(const Axis* axis, const Motion* motion) noexcept nogil:
    """Whether a platform that balances, and is told to stand, has the energy to be faster than is harmless."""
    return axis.frequency and length_of(motion.value, motion.change / axis.frequency) > walker.harmless


cdef inline double way_before(const Outline* body, const Moment* moment, double x, double y, double radius) noexcept nogil:
    """How far [m] a disc has to go, to touch the body where that moves towards it faster than is harmless."""
    cdef double dx = x - moment.pose[0], dy = y - moment.pose[1]
    cdef double ahead = moment.way_x * dx + moment.way_y * dy, left = moment.way_x * dy - moment.way_y * dx
    cdef double way = way_to_front(ahead, left, body.radius + radius, moment.harmless)
    return max(way, gap_from(body, moment.pose, x, y) - radius) if body.corners else way


cdef double gap_to_reach(const Mover* mover, const Outline* body, const Moment* moment, double stray) noexcept nogil:
    """The same for wherever a mover may be by then: anywhere along its forecast, or up to `stray` [m] from there."""
    cdef double furthest = max(walker.speed, mover.speed) * moment.time
    cdef double x = moment.pose[0] + body.radius * moment.way_x - mover.x, y = moment.pose[1] + body.radius * moment.way_y - mover.y
    if length_of(x, y) > furthest + mover.radius + 2 * body.radius + people.warning:
        return INFINITY
    cdef double until = clip((x * mover.vx + y * mover.vy) / (mover.speed ** 2 + 1e-9), 0, moment.time)
    cdef Echo now = nearest_echo(mover, body, moment.pose, 0, 0, INFINITY)
    cdef Echo then = nearest_echo(mover, body, moment.pose, mover.vx * until, mover.vy * until, INFINITY)
    return max(way_before(body, moment, then.x, then.y, 0) - stray, way_before(body, moment, now.x, now.y, 0) - furthest)


cdef double hazard_of(
    const Mover* mover, const Outline* body, const double* before, const State* state, double time
) noexcept nogil:
    """The risk of a touch `time` [s] from now, by a logistic curve: people stray with heavier tails than a robot."""
    cdef double[3] pose = [state.x, state.y, state.yaw]
    cdef double spread = people.spread + people.spread_by_speed * ground_speed(state)
    spread += people.spread_by_distance * mover.speed * time + people.spread_by_miss * mover.dreaded * time / forecast_time
    cdef double given = min(people.giving_speed * time, people.most_given), far = FAR_SPREADS * spread
    cdef double x = mover.vx * time + given * mover.aside_x, y = mover.vy * time + given * mover.aside_y
    cdef Echo echo = nearest_echo(mover, body, pose, x, y, far)
    if echo.gap >= far:
        return 0
    cdef double active = clip(closing(body, before, echo) / people.active_speed, 0, 1)
    cdef double weight = (people.passive_share + (1 - people.passive_share) * active) * exp(-time / people.fading_time)
    return weight / (1 + exp(1.7 * echo.gap / spread))
