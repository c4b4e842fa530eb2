# SPDX-License-Identifier: GPL-3.0-or-later
from . import ROOT, stale

for path, text in stale().items():
    path.write_text(text)
    print("Wrote", path.relative_to(ROOT))
