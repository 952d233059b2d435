"""Tells how well the view fits the map, searches the map on a thread, and offers the localiser what is found."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Float64

from nustar_ros.geometry.poses import Pose
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import header, set_pose
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.worker import Worker
from nustar_ros.sensing.locating.fit import Fit
from nustar_ros.sensing.locating.locator import Locator

RELOCALIZE = Setting(
    "relocalize",
    False,
    "Offer a pose on initialpose when the robot is lost and one place clearly fits.",
    live=True,
)
# An offer is good to about 7 cm and 0.035 rad. Its variances [m², rad²] stand at these places of the matrix.
_VARIANCES = {0: 0.0049, 7: 0.0049, 35: 0.001225}


class LocatorLink:
    def __init__(self, node: NustarNode, locator: Locator) -> None:
        self._node, self._locator, self._worker = node, locator, Worker(node)
        self._told: Fit | None = None
        self._fits = node.create_publisher(Float64, "nustar/map_fit", 10)
        self._offers = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
        locator.rivals.run = self._worker.submit

    def tell(self, now: float) -> None:
        """Publish what the latest reading has shown, if anything."""
        node, fit = self._node, self._locator.fit
        if fit and fit is not self._told and self._fits.get_subscription_count():
            self._fits.publish(Float64(data=fit.share))
        self._told = fit
        if node.settings["relocalize"] and (pose := self._locator.rivals.take_offer()):
            self._offers.publish(offer_message(pose, node.settings["global_frame"], now))
            node.get_logger().warning(
                "offering the localiser ({:.2f}, {:.2f}) facing {:.2f} rad".format(*pose)
            )

    def close(self) -> None:
        self._worker.close()


def offer_message(pose: Pose, frame: str, time: float) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=header(frame, time))
    set_pose(message.pose.pose, *pose)
    for index, variance in _VARIANCES.items():
        message.pose.covariance[index] = variance
    return message


def is_offer(message: PoseWithCovarianceStamped) -> bool:
    """Whether it is a lost robot's word on where it is, and not somebody's wish for where it should be."""
    return all(message.pose.covariance[index] == variance for index, variance in _VARIANCES.items())
