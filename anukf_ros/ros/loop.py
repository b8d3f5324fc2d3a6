"""A small executor for one node.

rclpy's own spends more on each message than the filter does, and works off a backlog one message
per topic in turn, which reorders the sensors. This one keeps its wait set, and delivers messages
in the order in which they arrived.
"""

import time
from typing import Any, NamedTuple

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from anukf_ros.messages.fields import NANOSECONDS
from anukf_ros.ros.errors import first_line

_LONGEST_WAIT = 0.2  # s: Python runs a signal handler only between waits
_SERVICE_PERIOD = 0.05  # s: a dozen services make every wait dear, so a busy node polls them


class _Taken(NamedTuple):
    order: int
    arrival: int  # ns on the system clock
    subscription: Any
    message: Any


class Loop:
    """Runs a node's subscriptions, timers and services, in the calling thread."""

    def __init__(self, node: Node) -> None:
        self.arrival = 0.0  # when the message in hand reached this process, s on the system clock
        self._node = node
        self._taken: dict[int, _Taken] = {}  # the oldest message of each subscription
        self._stopped = False
        self.refresh()

    def run(self) -> None:
        """Step until `stop`."""
        while not self._stopped:
            self.step()

    def stop(self) -> None:
        """End `run`. A signal handler may call this."""
        self._stopped = True

    def step(self, timeout: float = _LONGEST_WAIT) -> bool:
        """Wait, then run the oldest message and whatever else is due. Was there a message?"""
        self._wait(0 if self._taken else timeout)
        ready = self._wait_set.get_ready_entities
        for pointer in ready("subscription"):
            if pointer not in self._taken:
                self._take(pointer)
        delivered = bool(self._taken)
        if delivered:
            oldest = self._taken.pop(min(self._taken, key=lambda each: self._taken[each].order))
            self.arrival = oldest.arrival / NANOSECONDS
            oldest.subscription.callback(oldest.message)
        for pointer in ready("timer"):
            self._timers[pointer].handle.call_timer()
            self._timers[pointer].callback()
        # One service at a time: it may destroy other entities, as a lifecycle transition does.
        for pointer in ready("service"):
            self._serve(self._services[pointer])
            self.refresh()
            break
        return delivered

    def refresh(self) -> None:
        """Take note of entities that were made or destroyed outside a service call."""
        node = self._node
        self._subscriptions = {each.handle.pointer: each for each in node.subscriptions}
        self._timers = {each.handle.pointer: each for each in node.timers}
        self._services = {each.handle.pointer: each for each in node.services}
        self._taken = {
            pointer: taken
            for pointer, taken in self._taken.items()
            if self._subscriptions.get(pointer) is taken.subscription
        }
        # Subscriptions, guard conditions, timers, clients, services and events.
        sizes = (len(self._subscriptions), 0, len(self._timers), 0, len(self._services), 0)
        wait_set = self._wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        self._always = [(wait_set.add_subscription, x.handle) for x in node.subscriptions]
        self._always += [(wait_set.add_timer, each.handle) for each in node.timers]
        self._all = self._always + [(wait_set.add_service, x.handle) for x in node.services]
        self._services_due = 0.0

    def _wait(self, timeout: float) -> None:
        now = time.monotonic()
        if now < self._services_due:
            entries, timeout = self._always, min(timeout, _SERVICE_PERIOD)
        else:
            entries, self._services_due = self._all, now + _SERVICE_PERIOD
        self._wait_set.clear_entities()
        for add, handle in entries:
            add(handle)
        self._wait_set.wait(int(max(timeout, 0) * NANOSECONDS))

    def _take(self, pointer: int) -> None:
        subscription = self._subscriptions[pointer]
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is not None:
            message, info = taken
            received = info["received_timestamp"]  # some middlewares leave it zero
            order, arrival = received or info["source_timestamp"], received or time.time_ns()
            self._taken[pointer] = _Taken(order, arrival, subscription, message)

    def _serve(self, service: Any) -> None:
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if header is None:
            return
        response = service.srv_type.Response()
        try:
            response = service.callback(request, response)
        except rclpy_implementation.RCLError as error:  # such as a transition that does not exist
            self._node.get_logger().warning(f"{service.srv_name}: {first_line(error)}")
        try:
            service.send_response(response, header)
        except rclpy_implementation.RCLError:
            self._node.get_logger().warning(f"{service.srv_name}: the caller has gone.")
