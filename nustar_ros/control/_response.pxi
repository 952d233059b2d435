# The model of how the robot answers commands. Each axis (forwards, turning, sideways) has a delay, a dead
# band and a gain, and then a lag: of the first order, or of the second for a platform that overshoots.

cdef enum:
    # Enough commands for the longest delay that a profile may give. It is a power of two.
    REMEMBERED = 128


cdef inline double length_of(double x, double y) noexcept nogil:
    return sqrt(x * x + y * y) if y else fabs(x)


cdef struct Axis:
    double delay       # In periods.
    double gain, dead_band, acceleration
    double share       # Of the way to the command that a first-order lag goes in a period.
    double frequency   # [rad/s] of a second-order lag, or 0.
    double damping


cdef struct Model:
    Axis speed, turn, side  # The last has no gain if the robot can't move sideways.


cdef struct Order:
    double speed, turn, side


cdef struct Motion:
    double value, change
    double sent[REMEMBERED]
    int newest


cdef struct State:
    double x, y, yaw
    Motion speed, turn, side
    Order last  # The latest command, before it was raised over the dead band.
    double swing, swing_change  # The speed and acceleration that the commands alone give a platform that balances.
    double swept       # The furthest [m] that any part of the body may have moved.


cdef Axis axis_of(response):
    cdef Axis axis
    axis.delay = min(response.delay_s / PERIOD, REMEMBERED - 2)
    axis.gain, axis.dead_band, axis.acceleration = response.gain, response.dead_band, response.acceleration
    axis.share = 1 - exp(-PERIOD / max(response.lag_s, 1e-6))
    axis.damping = damping_of(response)
    # A quicker swing than this would make the steps unstable.
    axis.frequency = min(2 * axis.damping / max(response.lag_s, 1e-6), 0.5 / PERIOD) if response.overshoot else 0
    return axis


cdef inline double answer(const Axis* axis, Motion* motion, double command) noexcept nogil:
    """Let a period pass under a command. Returns how far the axis moved [m or rad]."""
    cdef int whole = <int> axis.delay
    cdef double part = axis.delay - whole, before = motion.value, wanted
    motion.newest = (motion.newest + 1) % REMEMBERED
    motion.sent[motion.newest] = axis.gain * command if fabs(command) >= axis.dead_band else 0
    wanted = (1 - part) * motion.sent[(motion.newest + REMEMBERED - whole) % REMEMBERED]
    wanted += part * motion.sent[(motion.newest + REMEMBERED - whole - 1) % REMEMBERED]
    if axis.frequency:
        motion.change += PERIOD * axis.frequency * (
            axis.frequency * (wanted - before) - 2 * axis.damping * motion.change
        )
    else:
        motion.change = (wanted - before) * axis.share / PERIOD
    motion.change = clip(motion.change, -axis.acceleration, axis.acceleration)
    motion.value += PERIOD * motion.change
    return PERIOD * (before + motion.value) / 2


cdef inline void advance(const Model* model, State* state, Order order, double lever) noexcept nogil:
    cdef double forward = answer(&model.speed, &state.speed, order.speed)
    cdef double turned = answer(&model.turn, &state.turn, order.turn)
    cdef double left = answer(&model.side, &state.side, order.side) if model.side.gain else 0
    cdef double c = cos(state.yaw + turned / 2), s = sin(state.yaw + turned / 2)
    state.x += forward * c - left * s
    state.y += forward * s + left * c
    state.yaw += turned
    state.swept += length_of(forward, left) + lever * fabs(turned)


cdef inline double ground_speed(const State* state) noexcept nogil:
    return length_of(state.speed.value, state.side.value)
