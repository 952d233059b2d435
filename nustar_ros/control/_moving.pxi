# Where the things that move will be. Each keeps its shape, which is a few of its echoes, and its velocity.

cdef enum:
    MOST_MOVERS = 48
    MOST_ECHOES = 24

cdef double CLOSING = 0.01  # m/s, from which the body moves towards something


cdef struct People:  # See `people.py`.
    double margin, straying, misses, sluggish, stopping_time, crossing_time
    double spread, spread_by_speed, spread_by_distance, spread_by_miss
    double giving_speed, most_given, fading_time, passive_share, active_speed


cdef People people = vars(PEOPLE)
cdef double forecast_time = HORIZON


cdef struct Mover:
    double x, y, radius  # The circle round its echoes.
    double vx, vy, speed
    double excess        # See `excess_of`.
    double aside_x, aside_y  # Where it would give way to, or 0.
    int count
    double xy[2 * MOST_ECHOES]


cdef struct Echo:
    double gap, x, y


cdef double excess_of(double miss, double reaction_time):
    """The part [m] of the forecasts' usual miss that a robot has to allow for, beyond what it does anyway."""
    return max(miss - people.straying * forecast_time, 0) * min(reaction_time / people.sluggish, 1) ** 2


cdef Mover mover_of(
    const double complex[::1] points, double complex velocity, double excess, double complex ahead, double side
):
    """For a robot whose way leads `ahead`, and which keeps to the left if `side` is 1 or to the right if -1."""
    cdef Mover mover
    cdef Py_ssize_t total = points.shape[0], index, source
    mover.count, mover.x, mover.y, mover.radius = min(total, MOST_ECHOES), 0, 0, 0
    for index in range(mover.count):
        source = index * (total - 1) // max(mover.count - 1, 1)
        mover.xy[2 * index], mover.xy[2 * index + 1] = points[source].real, points[source].imag
        mover.x, mover.y = mover.x + points[source].real / mover.count, mover.y + points[source].imag / mover.count
    for index in range(mover.count):
        mover.radius = max(
            mover.radius, sqrt((mover.xy[2 * index] - mover.x) ** 2 + (mover.xy[2 * index + 1] - mover.y) ** 2)
        )
    mover.vx, mover.vy = velocity.real, velocity.imag
    mover.speed = sqrt(mover.vx ** 2 + mover.vy ** 2)
    mover.excess = excess
    cdef double oncoming = clip(-2 * (mover.vx * ahead.real + mover.vy * ahead.imag) / (mover.speed + 0.01) - 0.7, 0, 1)
    mover.aside_x, mover.aside_y = oncoming * side * ahead.imag, -oncoming * side * ahead.real
    return mover


cdef inline double straying(const Mover* mover, double time) noexcept nogil:
    """How far [m] from its forecast it may be after this long [s]."""
    time = min(time, forecast_time)
    return people.straying * time + people.misses * mover.excess * (time / forecast_time) ** 2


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


cdef double hazard_of(
    const Mover* mover, const Outline* body, const double* before, const State* state, double time
) noexcept nogil:
    """The risk of a touch `time` [s] from now, by a logistic curve: people stray with heavier tails than a robot."""
    cdef double[3] pose = [state.x, state.y, state.yaw]
    cdef double spread = people.spread + people.spread_by_speed * ground_speed(state)
    spread += people.spread_by_distance * mover.speed * time + people.spread_by_miss * mover.excess * time / forecast_time
    cdef double given = min(people.giving_speed * time, people.most_given), far = FAR_SPREADS * spread
    cdef double x = mover.vx * time + given * mover.aside_x, y = mover.vy * time + given * mover.aside_y
    cdef Echo echo = nearest_echo(mover, body, pose, x, y, far)
    if echo.gap >= far:
        return 0
    cdef double active = clip(closing(body, before, echo) / people.active_speed, 0, 1)
    cdef double weight = (people.passive_share + (1 - people.passive_share) * active) * exp(-time / people.fading_time)
    return weight / (1 + exp(1.7 * echo.gap / spread))
