# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings and radios in; files and pictures out."""
