"""The folder of real recordings holds what real_data.md lists, so anyone can assemble the same."""

import hashlib
import re

from support import ROOT

ROW = re.compile(r"^\| `(.+)` \| `.+` \| [0-9a-f]{40} \| ([0-9a-f]{64}) \|$", re.MULTILINE)


def test_the_folder_holds_the_listed_files_and_no_others(real_data):
    listed = dict(ROW.findall((ROOT / "tests/real_data.md").read_text(encoding="utf-8")))
    found = {
        path.relative_to(real_data).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in real_data.glob("[!.]*/[!.]*")
    }
    faults = [f"{name} is missing" for name in listed if name not in found]
    faults += [f"{name} is not listed" for name in found if name not in listed]
    faults += [
        f"{name} has other bytes" for name in listed.keys() & found if listed[name] != found[name]
    ]
    assert not faults, "\n".join(["see tests/real_data.md", *faults])
