# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial's packet decoder, which is made of GNU Radio's own blocks."""

import runpy
from pathlib import Path

hdlc_frames = runpy.run_path(Path(__file__).parents[2] / "examples/print_packets.py")["hdlc_frames"]
