# SPDX-License-Identifier: GPL-3.0-or-later
"""Each module lists what it times in `CASES`, and imports what is slow to load where it is used."""
