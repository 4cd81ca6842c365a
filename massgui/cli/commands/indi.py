"""`massgui indi`: the cameras and mounts of an INDI server."""

from argparse import Namespace

from device.indi.server import list_devices
from massgui.files.results import csv_text


def run(args: Namespace) -> int:
    found = [(kind, name) for kind, names in list_devices(args.server).items() for name in names]
    print(csv_text([("kind", "name"), *found]), end="")
    return 0
