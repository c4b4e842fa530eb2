# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals for errors that come in bursts.

Runs are independent, but the errors inside one are not. The spread between the runs measures how
many errors come together, and the count is then treated as a Poisson count of such clusters.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

CONFIDENCE = 0.95


def cluster_size(errors: Sequence[int], bits: Sequence[int]) -> float:
    """The variance of the total error count over the count itself: 1 for independent errors."""
    counts, sizes = np.asarray(errors, float), np.asarray(bits, float)
    residuals = counts - sizes * counts.sum() / sizes.sum()
    variance = np.sum(residuals**2) * len(counts) / (len(counts) - 1)
    return max(1.0, float(variance / counts.sum()))


def interval(errors: Sequence[int], bits: Sequence[int]) -> tuple[float, float]:
    """The error rate's two-sided interval, from two or more runs with at least one error."""
    size = cluster_size(errors, bits)
    clusters, scale = sum(errors) / size, size / sum(bits)
    # The spread is itself estimated, which widens the tails as it does in Student's t.
    tail = special.ndtr(special.stdtrit(len(errors) - 1, (1 - CONFIDENCE) / 2))
    low, high = special.gammaincinv(clusters, tail), special.gammainccinv(clusters + 1, tail)
    return float(low * scale), min(1.0, float(high * scale))


def upper_bound(bits: int, size: float) -> float:
    """The one-sided bound after `bits` with no error, if errors come `size` at a time."""
    return min(1.0, float(-np.log(1 - CONFIDENCE) * size / bits))
