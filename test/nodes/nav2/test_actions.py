from support.ros import rclpy

# isort: split
from types import SimpleNamespace
from unittest import mock

from nustar_ros.nodes.adapters.spinning import LeanExecutor, PacedNode
from nustar_ros.nodes.nav2.actions import Call


def test_a_result_goes_out_without_waiting_for_a_timer(ros):
    rclpy.init(args=[], domain_id=ros.domain, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    try:
        executor, handle = LeanExecutor([node := PacedNode("server")]), mock.Mock()
        call = Call(node, SimpleNamespace(Result=SimpleNamespace), handle)
        task = executor.create_task(call.outcome, handle)
        for _ in range(5):
            executor.spin_once(0.0)
        assert not task.done()
        sent = []
        task.add_done_callback(sent.append)
        call.finish(True)
        executor.spin_once(0.0)
        assert task.done() and sent
        handle.succeed.assert_called_once()
    finally:
        rclpy.shutdown()
