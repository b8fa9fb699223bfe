"""What a process holds and has used, from /proc."""

import os
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    rss_mb: float
    peak_rss_mb: float
    heap_mb: float  # the part of RSS that no file backs
    threads: int
    descriptors: int
    cpu_s: float
    written_bytes: int  # sent to the disk


def usage(pid):
    folder = Path(f"/proc/{pid}")
    lines = ((folder / "status").read_text() + (folder / "io").read_text()).splitlines()
    values = {key: rest.split() for key, _, rest in (line.partition(":") for line in lines)}
    user, system = (folder / "stat").read_text().rpartition(")")[2].split()[11:13]
    return Usage(
        *(int(values[key][0]) / 1024 for key in ("VmRSS", "VmHWM", "RssAnon")),
        threads=int(values["Threads"][0]),
        descriptors=len(list((folder / "fd").iterdir())),
        cpu_s=(int(user) + int(system)) / os.sysconf("SC_CLK_TCK"),
        written_bytes=int(values["write_bytes"][0]),
    )
