"""The chance that the robot is hindered at a place, from the times that it has looked there."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

HOUR = 3600.0  # s
DAY = 24 * HOUR  # s
# A look counts in full if the one before it was this long ago [s].
INDEPENDENT = HOUR / 2
_HALF_LIFE = 14 * DAY  # s, of a look's weight
# Every place is taken to have been seen clear so many times, so that the robot tries what it knows little of.
_BENEFIT_OF_DOUBT = 0.5
# Looks within about this time [s] of one time of day speak for it, or else all looks do.
_WIDTHS = np.array([np.inf, HOUR])
# The times [s] for which a place may tend to stay as it was last seen.
_PERSISTENCES = np.geomspace(10, 4 * DAY, 8)
_SUREST = 0.98
# A place that is not looked at is believed for a day for each time that it hindered, up to this time [s].
_LONGEST_BELIEF = 3.5 * DAY


class Odds:
    """A mixture of models, each weighed by how well it would have foretold every look from the earlier ones.

    In each model, the place returns from its last state to its usual odds, which may depend on the time of day.
    Ages are unsigned, so looks outlast a clock that is set back.
    """

    def __init__(self, times: Floats, hindered: Floats) -> None:
        self._times, self._hindered = times, hindered
        gaps = np.diff(times, prepend=-np.inf)
        self._weights = np.minimum(gaps / INDEPENDENT, 1)
        usual = self._usual(np.tril(self._relevance(times[:, None] - times), -1))
        foretold = _relaxed(usual, np.roll(hindered, 1), gaps).clip(1 - _SUREST, _SUREST)
        fits = np.log(np.where(hindered, foretold, 1 - foretold)).sum(axis=-1)
        self._shares = np.exp(fits - fits.max())
        self._shares /= self._shares.sum()

    def chance(self, now: float) -> float:
        """At a time [s]. It fades to 0 without looks, within a week at most, and the robot then looks again."""
        ages = np.abs(now - self._times)
        last = len(ages) - 1 - int(ages[::-1].argmin())
        usual = self._usual(self._relevance(ages[None]))
        chance = (self._shares * _relaxed(usual, self._hindered[last], ages[[last]])[..., 0]).sum()
        belief = np.clip(DAY * (self._weights @ self._hindered), DAY, _LONGEST_BELIEF)
        return float(min(chance, _SUREST) * np.clip(2 - ages[last] / belief, 0, 1))

    @property
    def share(self) -> float:
        """Of the time in which the place hinders, as far as the looks show."""
        return float(np.average(self._hindered, weights=self._weights))

    @property
    def duration(self) -> float | None:
        """For how long [s] it stays so, roughly. None until it has been seen to clear."""
        if not (np.diff(self._hindered) < 0).any():
            return None
        persistence = np.exp(np.average(np.log(_PERSISTENCES), weights=self._shares[0] + 1e-300))
        return float(persistence / (1 - min(self.share, _SUREST)))

    def _relevance(self, ages: Floats) -> Floats:
        """(widths, times, looks): what each look counts for at each time."""
        off_hour = (ages + DAY / 2) % DAY - DAY / 2
        timely = np.exp(-0.5 * (off_hour / _WIDTHS[:, None, None]) ** 2)
        return np.asarray(timely * self._weights * 0.5 ** (np.abs(ages) / _HALF_LIFE))

    def _usual(self, relevance: Floats) -> Floats:
        return np.asarray(relevance @ self._hindered / (relevance.sum(axis=-1) + _BENEFIT_OF_DOUBT))


def _relaxed(usual: Floats, last: Floats, ages: Floats) -> Floats:
    """(widths, persistences, times): the chance so long [s] after a look, from the usual one (widths, times)."""
    return np.asarray(usual[:, None] + (last - usual[:, None]) * np.exp(-ages / _PERSISTENCES[:, None]))
