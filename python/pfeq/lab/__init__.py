# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring and showing: error rates, speed, the demonstration, and analysis."""
