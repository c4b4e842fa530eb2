# SPDX-License-Identifier: GPL-3.0-or-later
"""What everything else builds on: checks, modulations, results, and the channel simulator."""
