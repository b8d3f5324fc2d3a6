"""Play a bag into the real node over DDS, as fast as the node takes it."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from anukf_ros.config.files import load_settings
from anukf_ros.logs.bag import BagLog
from anukf_ros.logs.folder import SETTINGS_FILE
from anukf_ros.ros.context import plain_node
from anukf_ros.ros.errors import RosError
from anukf_ros.ros.loop import Loop
from anukf_ros.ros.player import NODE_NAME, Player
from anukf_ros.ros.process import NODE_COMMAND, isolate, running
from anukf_ros.ros.recorder import Recorder
from anukf_ros.samples import Solutions

_FASTEST = 1000.0  # times real time
_IN_FLIGHT = 200  # IMU samples sent and not yet answered
_SILENCE = 1.0  # s without odometry, after which no answer is coming
_DISCOVERY = 120.0  # s, compiling included


def play_into_node(bag: Path, keep: Callable[[Solutions], None]) -> None:
    """`bag` is a folder from `write_bag`. The node's odometry goes to `keep`, in blocks."""
    isolate()
    settings_file = bag / SETTINGS_FILE
    overrides = ["-p", "frequency:=0", "-p", "autostart:=true"]
    command = [*NODE_COMMAND, "--ros-args", "--params-file", settings_file, *overrides]
    with running(command) as process, plain_node(NODE_NAME) as node:
        recorder = Recorder(node, keep)
        player = Player(node, BagLog(bag), load_settings(settings_file))
        throttle = _Throttle(Loop(node), player, recorder, process)
        player.wait_for_listener(throttle.listen)
        player.play(_FASTEST, throttle.before_message)
        throttle.finish()
        recorder.flush()


class _Throttle:
    """The subscriptions are best effort, so a player that ran ahead would lose messages."""

    def __init__(
        self, loop: Loop, player: Player, recorder: Recorder, process: "subprocess.Popen[str]"
    ) -> None:
        self._loop, self._player, self._recorder, self._process = loop, player, recorder, process
        self._started = time.monotonic()
        self._written_off = 0  # samples that will get no answer: dropped, or spent on aligning

    def listen(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        if end - self._started > _DISCOVERY:
            raise RosError("The node cannot be reached. DDS needs UDP on the loopback interface.")
        while (left := end - time.monotonic()) > 0:
            self._loop.step(left)
        self._check_alive()

    def before_message(self, _: float) -> None:
        if self._in_flight() >= _IN_FLIGHT:
            self._await_answers(_IN_FLIGHT // 2)

    def finish(self) -> None:
        self._written_off = 0  # the node may only have been slow
        self._await_answers(0)

    def _await_answers(self, leave: int) -> None:
        """Listen until only `leave` samples are unanswered, or the node has nothing to say."""
        count, heard = self._recorder.count, time.monotonic()
        while self._in_flight() > leave:
            self._loop.step()
            if self._recorder.count > count:
                count, heard = self._recorder.count, time.monotonic()
            elif time.monotonic() - heard > _SILENCE:
                self._check_alive()
                self._written_off += self._in_flight()

    def _in_flight(self) -> int:
        unanswered = self._player.imu_count - self._recorder.count
        self._written_off = min(self._written_off, unanswered)
        return unanswered - self._written_off

    def _check_alive(self) -> None:
        if self._process.poll() is not None:
            raise RosError(f"The node stopped, with exit status {self._process.returncode}.")
