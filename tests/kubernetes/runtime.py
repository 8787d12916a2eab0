"""Adds to a container that runc is about to create the mounts that `mounts.json` has for its image.

They come last, since a checkout in /tmp would be hidden by the pod's own volume there.
"""

import json
import sys
from pathlib import Path


def main(folder, *arguments):
    file = Path(arguments[arguments.index("--bundle") + 1], "config.json")
    config, listed = json.loads(file.read_text()), Path(folder, "mounts.json")
    image = config["annotations"].get("io.kubernetes.cri.image-name", "").rpartition("/")[2]
    for source, target, access in json.loads(listed.read_text()).get(image, []):
        mount = {"type": "bind", "source": source, "destination": target}
        config["mounts"].append(mount | {"options": ["rbind", "rprivate", access]})
    file.write_text(json.dumps(config))


if __name__ == "__main__":
    main(*sys.argv[1:])
