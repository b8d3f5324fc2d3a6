"""`anukf snapir download` and `anukf snapir bag`."""

import argparse
from pathlib import Path

from anukf_ros.cli.options import add_settings_arguments, check_output, open_with_settings
from anukf_ros.logs.bag_writer import STORAGES, write_bag
from anukf_ros.logs.folder import SETTINGS_FILE
from anukf_ros.logs.snapir_download import TRACKS, UPSTREAM, download_track
from anukf_ros.text import printable

_DOWNLOAD = "Download tracks from github.com/ansfl/A-KIT, and check their checksums."
_BAG = "Turn a track into a rosbag2 of standard messages, with its settings."
_CREDIT = (
    "The tracks are by Cohen and Klein (Adaptive Kalman-Informed Transformer, 2025). "
    "They state no licence."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    download = actions.add_parser("download", help=_DOWNLOAD, description=_DOWNLOAD)
    download.add_argument("tracks", metavar="TRACK", type=_track, nargs="*", help="default: all 13")
    download.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, default="snapir", help="default: snapir"
    )
    download.add_argument("--url", default=UPSTREAM, help="a mirror, with files at URL/COMMIT/PATH")
    download.set_defaults(action=_download)
    bag = actions.add_parser("bag", help=_BAG, description=_BAG)
    bag.add_argument("log", metavar="TRACK", type=Path, help="a track's folder, or any other log")
    bag.add_argument("-o", "--output", metavar="BAG", type=Path, required=True, help="a new folder")
    bag.add_argument("--storage", choices=STORAGES, default="mcap", help="default: mcap")
    add_settings_arguments(bag)
    bag.set_defaults(action=_bag)


def run(args: argparse.Namespace) -> None:
    args.action(args)


def _track(text: str) -> int:
    if text not in map(str, TRACKS):
        raise argparse.ArgumentTypeError(f"tracks are numbered 1 to 13, not {text!r}")
    return int(text)


def _download(args: argparse.Namespace) -> None:
    for track in args.tracks or TRACKS:
        print(f"{download_track(track, args.output, args.url)}: checksums match", flush=True)
    print(_CREDIT)


def _bag(args: argparse.Namespace) -> None:
    check_output(args, args.output)
    log, settings = open_with_settings(args)
    write_bag(log, settings, args.output, args.storage)
    for warning in log.warnings:
        print(f"Warning: {printable(warning)}")
    print(f"Wrote {args.output}. The node's settings are in {args.output / SETTINGS_FILE}.")
