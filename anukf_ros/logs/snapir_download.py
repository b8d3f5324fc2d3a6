"""Download Snapir tracks from their authors' repository, and check them."""

import hashlib
import http.client
import urllib.error
import urllib.request
from pathlib import Path

from tqdm import tqdm

from anukf_ros.atomic import atomic_path
from anukf_ros.logs.log import LogError

UPSTREAM = "https://raw.githubusercontent.com/ansfl/A-KIT"
TRACKS = range(1, 14)

_FIRST_RELEASE = "c2168ede00642f37019f4e856050f30b08d8de06"
_CURRENT_RELEASE = "0c4fca0c00727a0bf9a343d2af3101200ac9aeaa"
_COMMITS = {"IMU": _FIRST_RELEASE, "DVL": _CURRENT_RELEASE, "GT": _CURRENT_RELEASE}
_TIMEOUT = 30.0  # s of silence
_PIECE_BYTES = 65_536
_MAX_BYTES = 50_000_000  # ten times the largest file

SHA256 = {
    "IMU_trajectory1.csv": "222e44caff1eb4e76e0d1f8e50dad192f97ec2a876034d9f94fa5f1bb4761cc0",
    "DVL_trajectory1.csv": "cd66e7d147b636b2d8af44456440fb4eb5cf685a739e2032d0fbe114b9c3fa80",
    "GT_trajectory1.csv": "8f144085883417533abfc4f4b3a56a4ca241e074be9a6e307e3eb80266c7e292",
    "IMU_trajectory2.csv": "6a72ce95303821cfca8c9c074e19d2be1b2137057addacec10e176e2a7ff7a14",
    "DVL_trajectory2.csv": "afb9ce0ff5d7e083884b5d6d1ced3a0acc42e50fb74cfaa14a45e9b6285393a7",
    "GT_trajectory2.csv": "ef11449482548e5b94ef85523baa0031a24c590678516b322efaf7ef2851e006",
    "IMU_trajectory3.csv": "710bfacf5aa5f2506d3fbacbc40fb699e0862b4be87f8ce21968d32b158c7dae",
    "DVL_trajectory3.csv": "d346d171a2d9051ba80278816fab49107a022099a7226ea279d05cee3e02c193",
    "GT_trajectory3.csv": "41fd557e23f35db25dc24175e142e5c5216e7e87833f93dd7e456b531f9af179",
    "IMU_trajectory4.csv": "93e094564af718e02fa4262f5ca47ba0819bdf313b71e2c1d4796ddd674e5e84",
    "DVL_trajectory4.csv": "30de3956e98dba1324df1e542003c3cf24ebb93812bb4a5118c8e5d19fc70e32",
    "GT_trajectory4.csv": "6f3693dc986e995f535cd936ee6108808a9767f4d1699fdf5e9c37290f95bc1c",
    "IMU_trajectory5.csv": "c04f26ff7da69fb0e866e22cea15449a58f406b618c4417b1b57e2fba6c526d7",
    "DVL_trajectory5.csv": "b59a57d0d7eb58bace6726dcbe6b8233e0bd518507884553953127872d8f3925",
    "GT_trajectory5.csv": "684abbc18c279264f5fce73e50f232f67987d04e93798adc4fd01faacfb07e95",
    "IMU_trajectory6.csv": "a405611cd991eb3f7f53d085c1f3b142f5a39bf5ba0944be3009c0502f7346bd",
    "DVL_trajectory6.csv": "f7c7bb5974ded6995f7af9cc73aa7ae1136e3deca09da6bdac772a364677a64c",
    "GT_trajectory6.csv": "fe633c7876c63bd4ea9855d4ee0c875a292c488b1de7d0555b26c26a464aa4ab",
    "IMU_trajectory7.csv": "0a8255db981a34744a106db3fd27781d2339c0b907e3092a60c3cb02f61736bd",
    "DVL_trajectory7.csv": "8e7c348ccb2e7e61336b7e0f2b06dfb2fc632dc6c4b4ebaf3c806de21dbd2da7",
    "GT_trajectory7.csv": "ef5515e88b938298949e63aa85094a1e9d162b26ec7944c2bb8119d4bad80247",
    "IMU_trajectory8.csv": "5dbd881ce1aef1b0c2e7a812f03204181d8818fa35cc1e341b49fa3cc23d4b88",
    "DVL_trajectory8.csv": "984a155335f44f60b19b9becb41180ac2046000d68b35333bf5db5c15873db78",
    "GT_trajectory8.csv": "b3c31b4ad8bfd8f67e62ba0a22c93cca8da62fe3b5c92027620478b0229e3156",
    "IMU_trajectory9.csv": "78dad84e011f3cf919bba5a85469d38c4098c2ec392c844372b994b6c6b891a0",
    "DVL_trajectory9.csv": "a739f677843d6d3eea0a6c63ff2220cef34c499003da3b15dee6a4b389323d21",
    "GT_trajectory9.csv": "af31ec490641d55e9d572f03de686315d02f25f249c49f4e8ad372907f624557",
    "IMU_trajectory10.csv": "c6243121870910a26b6fb14b6d7e03d9965577bb8379d112b8c04fe926d7631b",
    "DVL_trajectory10.csv": "72ef5665ae12b0d5ae0381d359d4888e81a398f3011f7017a4fe9ed8523c06dc",
    "GT_trajectory10.csv": "7e65f8275baf516df49ad217457a61528cf1faab7341840907764efb45f2af73",
    "IMU_trajectory11.csv": "5e03c013aaf682899111aedc09e936c17f754c72c87b332504488f6d0de2f26e",
    "DVL_trajectory11.csv": "aa7e1e94070ea50a5db6a50bf850f3b1b2279d7cc43587181b0d9456a19fd17d",
    "GT_trajectory11.csv": "67547347c892af3b85bdc8bba4683fdebe6ae2e57c234429067ebf78a55a264a",
    "IMU_trajectory12.csv": "c4733918ea08acddf5708f34cdabf352c6294ea9c359841cef8b0c6b37007652",
    "DVL_trajectory12.csv": "a3bddd7b41f5509cbe8a41c7403d09fbd8a9343089e0f04c6ec87834c985ac41",
    "GT_trajectory12.csv": "e06bb93a3e55ba34e7b8fff0321cef1698bcaa14453323a52d03afb330382842",
    "IMU_trajectory13.csv": "c4b8ca8627866398387c3b0660ec39fb812b618dc6daab65cdeb406747a42b42",
    "DVL_trajectory13.csv": "5a6c3958bd95da0dc4717fb2db2a11caf7ee1ef0030fe5d252b85e0268988613",
    "GT_trajectory13.csv": "5d035f6fc11632dc0ea82d6b20599b147abcef3379daee332d058c57e3a7c95f",
}


def download_track(track: int, parent: Path, url: str = UPSTREAM) -> Path:
    """Fill `parent`/Trajectory<track> and return it. Files that are already right are kept."""
    folder = parent / f"Trajectory{track}"
    for kind, commit in _COMMITS.items():
        path = folder / f"{kind}_trajectory{track}.csv"
        if not path.exists():
            source = f"{url.rstrip('/')}/{commit}/Data/{folder.name}/{path.name}"
            content = _fetch(source, path.name)
            if not _is_genuine(path.name, content):
                raise LogError(f"{source} has the wrong checksum, and was not saved. Try again.")
            with atomic_path(path) as temporary:
                temporary.write_bytes(content)
        elif not _is_genuine(path.name, path.read_bytes()):
            raise LogError(
                f"{path} differs from the published file. Move it away to download it again."
            )
    return folder


def _is_genuine(name: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256[name]


def _fetch(source: str, label: str) -> bytes:
    if not source.startswith(("https://", "http://")):
        raise LogError(f"Cannot download {source}: --url must start with https:// or http://.")
    content = bytearray()
    try:
        with (
            urllib.request.urlopen(source, timeout=_TIMEOUT) as response,
            tqdm(desc=label, total=response.length, unit="B", unit_scale=True) as progress,
        ):
            while len(content) <= _MAX_BYTES and (piece := response.read(_PIECE_BYTES)):
                content += piece
                progress.update(len(piece))
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = error.reason if isinstance(error, urllib.error.URLError) else error
        raise LogError(
            f"Cannot download {source}: {reason}. Check the connection, or give a mirror's --url."
        ) from None
    return bytes(content)
