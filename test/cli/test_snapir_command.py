"""Downloads only ever go to a loopback server."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support.command import anukf
from support.snapir_track import simulated_track

from anukf_ros.config.files import load_settings
from anukf_ros.logs import snapir_download
from anukf_ros.logs.opening import open_log
from anukf_ros.samples import ImuBlock

IMU = "/c2168ede00642f37019f4e856050f30b08d8de06/Data/Trajectory8/IMU_trajectory8.csv"
DVL = "/0c4fca0c00727a0bf9a343d2af3101200ac9aeaa/Data/Trajectory8/DVL_trajectory8.csv"
GT = "/0c4fca0c00727a0bf9a343d2af3101200ac9aeaa/Data/Trajectory8/GT_trajectory8.csv"
CONTENT = {IMU: b"imu" * 50_000, DVL: b"dvl", GT: b"gt"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path not in self.server.files:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT[self.path])))
        self.end_headers()
        self.wfile.write(self.server.files[self.path])

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for path, content in CONTENT.items():
        digest = hashlib.sha256(content).hexdigest()
        monkeypatch.setitem(snapir_download.SHA256, path.rpartition("/")[2], digest)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = dict(CONTENT), []
        url = f"http://127.0.0.1:{server.server_port}"
        server.download = lambda track=8: anukf(
            "snapir", "download", track, "-o", tmp_path, "--url", url
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def saved(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_track_is_fetched_once_from_the_two_commits(server, tmp_path):
    result = server.download()
    assert (result.status, server.asked) == (0, [IMU, DVL, GT])
    assert "100%" in result.err
    assert list(map(len, sorted(saved(tmp_path / "Trajectory8").values()))) == [3, 2, 150_000]
    assert (server.download().status, server.asked) == (0, [IMU, DVL, GT])


@pytest.mark.parametrize(
    ("served", "message"),
    [(b"dvx", "wrong checksum"), (b"d", "wrong checksum"), (None, "Not Found")],
)
def test_a_bad_file_is_not_saved_and_the_next_try_goes_on(server, tmp_path, served, message):
    server.files = {IMU: CONTENT[IMU]} | ({DVL: served} if served else {})
    result = server.download()
    assert (result.status, list(saved(tmp_path))) == (1, ["IMU_trajectory8.csv"])
    assert message in result.err
    server.files = CONTENT
    assert (server.download().status, server.asked) == (0, [IMU, DVL, DVL, GT])


def test_a_file_that_the_user_changed_is_kept(server, tmp_path):
    server.download()
    (tmp_path / "Trajectory8" / "GT_trajectory8.csv").write_bytes(b"mine")
    assert "differs from the published file" in server.download().err
    assert saved(tmp_path)["GT_trajectory8.csv"] == b"mine"


def test_an_unknown_track_is_refused(server):
    assert "1 to 13" in server.download(14).err
    assert not server.asked


def test_the_checksums_are_those_of_the_recordings(data):
    files = saved(data / "snapir")
    digests = {name: hashlib.sha256(files[name]).hexdigest() for name in files if ".csv" in name}
    assert digests
    assert digests.items() <= snapir_download.SHA256.items()


@pytest.mark.parametrize(("storage", "suffix"), [("mcap", "mcap"), ("sqlite3", "db3")])
def test_a_track_becomes_a_bag_with_its_settings(tmp_path, storage, suffix):
    simulated_track(tmp_path, 47, seconds=12)
    track, bag = open_log(tmp_path), tmp_path / "bag"
    assert anukf("snapir", "bag", tmp_path, "-o", bag, "--storage", storage).status == 0
    assert list(bag.glob(f"*.{suffix}"))
    settings = load_settings(bag / "vehicle.yaml")
    assert settings == load_settings(base_values=track.values)
    blocks = [each for each in open_log(bag).samples(settings) if isinstance(each, ImuBlock)]
    np.testing.assert_array_equal(np.vstack([each.accel for each in blocks]), track.imu.accel)
