"""The memory of the site, for RViz. The likelier a place is to hinder now, the stronger its colour."""

from collections.abc import Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from nustar_ros.nodes.adapters.messages import set_pose
from nustar_ros.site.odds import DAY, HOUR
from nustar_ros.site.spots import SQUARE, Spot

_FAINTEST = 0.1
_UNITS = (("days", DAY), ("h", HOUR), ("min", 60.0))


def site_markers(spots: Sequence[Spot], now: float, head: Header) -> MarkerArray:
    """Red beads with a caption where the way has been shut, and orange squares where people slow the robot."""
    markers = [Marker(header=head, action=Marker.DELETEALL)]
    for number, spot in enumerate(spots):
        chance, side = spot.odds.chance(now), SQUARE if spot.busy else 0.25
        strength = max(chance, _FAINTEST) * (0.6 if spot.busy else 1.0)
        shape = Marker(header=head, ns="busy" if spot.busy else "shut", id=number)
        shape.type = Marker.CUBE_LIST if spot.busy else Marker.SPHERE_LIST
        shape.scale = Vector3(x=side, y=side, z=0.01 if spot.busy else side)
        shape.color = ColorRGBA(r=0.95, g=0.55 if spot.busy else 0.0, b=0.0, a=strength)
        shape.points = [Point(x=point.real, y=point.imag, z=0.02) for point in spot.points]
        markers.append(shape)
        if not spot.busy:
            text = Marker(header=head, ns="odds", id=number, type=Marker.TEXT_VIEW_FACING)
            set_pose(text.pose, spot.centre.real, spot.centre.imag + spot.reach + 0.6)
            text.text, text.color = _caption(spot, chance), ColorRGBA(r=0.6, g=0.0, b=0.0, a=1.0)
            text.pose.position.z, text.scale.x, text.scale.z = 0.3, 0.12, 0.32
            markers.append(text)
    return MarkerArray(markers=markers)


def _caption(spot: Spot, chance: float) -> str:
    words, duration = f"shut now: {chance:.0%}\nusually: {spot.odds.share:.0%}", spot.odds.duration
    if duration is None:
        return words
    name, unit = next((each for each in _UNITS if duration >= 2 * each[1]), ("s", 1.0))
    return f"{words}, for {duration / unit:.0f} {name}"
