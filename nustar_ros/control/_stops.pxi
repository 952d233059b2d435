# The stops that the rule is about: a command for one period, and then a ramp or zeros.


cdef void keep_off_movers(Rollouts rollouts, Watch* watch, const double* before, const State* state, double time, bint goes_on) noexcept nogil:
    """The body must not move towards something that is too near, if that `goes_on` or else stops at once."""
    cdef double[3] pose = [state.x, state.y, state.yaw]
    cdef double ahead = time if goes_on else min(time, people.stopping_time), needed
    cdef const Mover* mover
    cdef Echo echo
    cdef int index
    for index in range(rollouts.movers):
        mover = &rollouts.moving[index]
        needed = people.margin + slip_share * state.swept + people.straying * min(time, forecast_time) * goes_on
        echo = nearest_echo(mover, &rollouts.body, pose, mover.vx * ahead, mover.vy * ahead, needed)
        if echo.gap >= needed or closing(&rollouts.body, before, echo) <= CLOSING:
            continue
        if goes_on:
            watch.foreseen_touch = min(watch.foreseen_touch, echo.gap - people.margin)
            watch.foreseen_spare = min(watch.foreseen_spare, echo.gap - needed)
        else:
            watch.touch = min(watch.touch, echo.gap - people.margin)
            watch.spare = min(watch.spare, echo.gap - needed)


cdef bint can_stop_later(Rollouts rollouts, Order first, double offset) noexcept nogil:
    """Whether the robot may instead drive on across someone's way, and stop beyond it."""
    cdef State state
    cdef Watch watch
    cdef Place place
    cdef Candidate way
    cdef Order order
    cdef double[4] before
    cdef int dash, step
    cdef double lasting
    for dash in range(1, 5):
        lasting = dash * people.crossing_time / 4
        state, place, order = rollouts.start, rollouts.foot, first
        way = rollouts.in_force(offset, rollouts.robot.speed if isnan(rollouts.swerve_speed) else rollouts.swerve_speed, INFINITY)
        watch = rollouts.watching(&state)
        for step in range(1, LONGEST_ROLLOUT):
            before[:] = [state.x, state.y, state.yaw, state.swept]
            rollouts.obey(&rollouts.models[0], &state, order)
            rollouts.pass_through(&watch, before, &state, False)
            keep_off_movers(rollouts, &watch, before, &state, step * PERIOD, True)
            if min(watch.foreseen_spare, watch.touch) < 0:
                break
            if step * PERIOD >= lasting:
                way.speed, way.stop_at = 0, -INFINITY
                if ground_speed(&state) < standing:
                    return True
            slide(&rollouts.line, &place, state.x, state.y)
            order = limited(&rollouts.robot, wish(&rollouts.robot, &rollouts.line, &place, &way, &state), &state, PERIOD)
        if step * PERIOD < lasting:
            break
    return False


cdef Watch stop_after(Rollouts rollouts, int which, Order order, double offset, bint sudden) noexcept nogil:
    """The stop is a ramp, during which the robot goes on steering along the route, unless `offset` is NaN.

    A `sudden` stop is zeros at once, as after a cancel. `stop_for_people` checks that against what moves.
    """
    cdef const Model* model = &rollouts.models[which]
    cdef State state = rollouts.start
    state.speed.change, state.side.change = rollouts.unaided[which].speed.change, rollouts.unaided[which].side.change
    cdef Watch watch = rollouts.watching(&state)
    cdef Place place = rollouts.foot
    cdef Candidate braking = rollouts.in_force(offset, 0, -INFINITY)
    cdef double[4] before
    cdef double quiet = 0, delayed = max(model.speed.delay, model.turn.delay, model.side.delay) + 1
    cdef double forwards = copysign(1, state.speed.value + order.speed), moving
    cdef bint stopped = sudden or rollouts.movers == 0
    cdef int step
    for step in range(LONGEST_ROLLOUT):
        before[:] = [state.x, state.y, state.yaw, state.swept]
        rollouts.obey(model, &state, order)
        quiet = quiet + 1 if order.speed == 0 and order.turn == 0 and order.side == 0 else 0
        if quiet > delayed and is_at_rest(rollouts, &state):
            break
        rollouts.pass_through(&watch, before, &state, False)
        # Whoever comes up to a robot that has stopped, and only sways, is not driven into.
        if not stopped:
            keep_off_movers(rollouts, &watch, before, &state, (step + 1) * PERIOD, False)
            if step * PERIOD < people.sure_time:
                keep_off_movers(rollouts, &watch, before, &state, (step + 1) * PERIOD, True)
            moving = forwards * state.speed.value + rollouts.lever * fabs(state.turn.value)
            stopped = quiet > delayed and moving < CLOSING and fabs(state.side.value) < CLOSING
        if sudden:
            order = Order(0, 0, 0)
        else:
            slide(&rollouts.line, &place, state.x, state.y)
            order = limited(&rollouts.robot, wish(&rollouts.robot, &rollouts.line, &place, &braking, &state), &state, PERIOD)
    rollouts.pass_through(&watch, before, &state, True)
    return watch


cdef Watch stop_for_people(Rollouts rollouts, Order order) noexcept nogil:
    """Zeros at once after the command. While its speed could harm, nobody may be able to get in front of the robot."""
    cdef const Model* model = &rollouts.models[rollouts.braking]
    cdef State state = rollouts.start
    state.speed.change, state.side.change = rollouts.unaided[rollouts.braking].speed.change, rollouts.unaided[rollouts.braking].side.change
    cdef Watch watch
    cdef Moment moment
    cdef bint swings_back
    cdef double gap, stray, delayed = max(model.speed.delay, model.side.delay) + 2
    cdef double forwards = copysign(1, state.speed.value + order.speed)
    cdef int step, index
    watch.spare = watch.touch = INFINITY
    for step in range(LONGEST_ROLLOUT if rollouts.movers + rollouts.hidden.shape[0] else 0):
        rollouts.obey(model, &state, order if step == 0 else Order(0, 0, 0))
        if ground_speed(&state) <= walker.harmless:
            if step > delayed and not swings_harmfully(&model.speed, &state.speed):
                break
            continue
        moment = moment_of(&state, (step + 1) * PERIOD)
        # A platform that balances swings back long after, and towards what it has just seen. Less is allowed for then.
        swings_back = forwards * state.speed.value < -walker.harmless
        for index in range(rollouts.movers):
            stray = people.straying * moment.time if swings_back else straying(&rollouts.moving[index], moment.time)
            gap = gap_to_reach(&rollouts.moving[index], &rollouts.body, &moment, people.sudden_share * stray)
            watch.spare, watch.touch = min(watch.spare, gap - people.warning), min(watch.touch, gap)
        for index in range(0 if swings_back else rollouts.hidden.shape[0]):
            gap = way_before(&rollouts.body, &moment, rollouts.hidden[index, 0], rollouts.hidden[index, 1], walker.radius)
            gap -= rollouts.hidden[index, 2] + walker.speed * step * PERIOD
            # They take the worst way at once, so a prudent speed leaves nothing to spare, and its noise must not count.
            watch.spare, watch.touch = min(watch.spare, gap + people.warning), min(watch.touch, gap + 2 * people.warning)
    return watch


cdef bint is_prudent(Rollouts rollouts, Py_ssize_t level, double way_x, double way_y) noexcept nogil:
    """Whether one of the `stops`, from a steady speed in this direction, is harmless wherever people may turn."""
    cdef Moment moment
    cdef const Mover* mover
    cdef double gone
    cdef Py_ssize_t row, index
    moment.way_x, moment.way_y = way_x, way_y
    for row in range(rollouts.stops.shape[1]):
        moment.time, gone = rollouts.stops[level, row, 0], rollouts.stops[level, row, 1]
        moment.pose = [rollouts.start.x + gone * way_x, rollouts.start.y + gone * way_y, rollouts.start.yaw]
        moment.harmless = min(walker.harmless / rollouts.stops[level, row, 2], 1)
        for index in range(rollouts.movers):
            mover = &rollouts.moving[index]
            if gap_to_reach(mover, &rollouts.body, &moment, straying(mover, moment.time)) < 0:
                return False
        for index in range(rollouts.hidden.shape[0]):
            if way_before(&rollouts.body, &moment, rollouts.hidden[index, 0], rollouts.hidden[index, 1], walker.radius) < walker.speed * moment.time:
                return False
    return True


cdef inline bint is_at_rest(Rollouts rollouts, const State* state) noexcept nogil:
    return ground_speed(state) + length_of(state.speed.change, state.side.change) / 2 + rollouts.lever * fabs(state.turn.value) < 0.004
