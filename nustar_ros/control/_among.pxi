# A candidate among things that move, rolled out over time.


cdef Outcome roll_among(
    Rollouts rollouts, Candidate way, double lasting, double duration, double known, double most, double* risk
) noexcept nogil:
    """What stands is watched up to `known` [m] along the route. The `risk` is from what moves."""
    cdef State state = rollouts.start
    cdef Watch watch = rollouts.watching(&state)
    cdef Place place = rollouts.foot
    cdef Order order
    cdef double[4] before
    cdef double[MOST_MOVERS] worst
    cdef double hazard, end = rollouts.line.along[rollouts.line.count - 1] - NEAR_ENOUGH
    cdef int step = 0, index
    risk[0] = 0
    for index in range(rollouts.movers):
        worst[index] = 0
    while step * PERIOD < duration and place.along < end and watch.touch >= 0 and risk[0] <= most:
        step += 1
        before[:] = [state.x, state.y, state.yaw, state.swept]
        if step * PERIOD > lasting:
            way.speed = 0
        order = limited(&rollouts.robot, wish(&rollouts.robot, &rollouts.line, &place, &way, &state), &state, PERIOD)
        rollouts.obey(&rollouts.models[0], &state, order)
        slide(&rollouts.line, &place, state.x, state.y)
        if place.along < known and state.swept - watch.swept > LONG_STRIDE:
            rollouts.look(&watch, state.x, state.y, state.yaw, ground_speed(&state), state.swept, rollouts.looks_away(&state, way.speed))
        for index in range(rollouts.movers if step % 2 == 0 else 0):
            hazard = hazard_of(&rollouts.moving[index], &rollouts.body, before, &state, step * PERIOD)
            if hazard > worst[index]:
                risk[0], worst[index] = risk[0] + hazard - worst[index], hazard
    return Outcome(place.along, watch.risk, step * PERIOD, watch.touch < 0)
