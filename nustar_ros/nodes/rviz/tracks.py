"""A picture for RViz of what moves."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from nustar_ros.sensing.moving.movers import Mover

# The two ends of each of its 24 lines.
_CIRCLE = np.exp(2j * np.pi * (np.arange(1, 49) // 2) / 24)
# The line ends where the forecast is after this long [s].
_AHEAD = 2.0


def track_markers(movers: Sequence[Mover], head: Header) -> MarkerArray:
    """A ring round each, and a line to where it is going. They fade if the controller falls silent."""
    marker = Marker(
        header=head, ns="tracks", type=Marker.LINE_LIST, color=ColorRGBA(r=0.9, g=0.1, b=0.6, a=1.0)
    )
    marker.action, marker.lifetime.sec, marker.scale.x = Marker.ADD if movers else Marker.DELETE, 1, 0.04
    for points, velocity, _ in movers:
        centre = points.mean()
        ends = [
            *(centre + (np.abs(points - centre).max() + 0.05) * _CIRCLE),
            centre,
            centre + _AHEAD * velocity,
        ]
        marker.points += [Point(x=float(end.real), y=float(end.imag), z=0.1) for end in ends]
    return MarkerArray(markers=[marker])
