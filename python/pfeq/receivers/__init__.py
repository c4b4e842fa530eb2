# SPDX-License-Identifier: GPL-3.0-or-later
"""From a radio's samples to bits: each finds its signal's carrier and timing by itself."""
