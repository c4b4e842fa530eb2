# SPDX-License-Identifier: GPL-3.0-or-later
"""A short inner code, such as Walsh patterns, in which a few bits choose a word of chips."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .convolutional import Soft, as_soft
from .stages import Bits, as_bits
from .turbo import SoftEqualizer


class Spreading:
    """Each value of a few bits, earliest most significant, sends that row of `words`."""

    def __init__(self, words: ArrayLike) -> None:
        if np.ndim(words) != 2 or len(np.asarray(words)) not in (2, 4, 8, 16):
            raise InputError("words must be 2, 4, 8 or 16 rows of bits")
        self._words = as_bits("words", words).reshape(np.shape(words))
        self.bits, self.chips = len(self._words).bit_length() - 1, self._words.shape[1]
        self._values = np.arange(len(self._words))[:, None] >> np.arange(self.bits)[::-1] & 1

    def encode(self, bits: ArrayLike) -> Bits:
        values = as_bits("bits", bits).reshape(-1, self.bits) @ (1 << np.arange(self.bits)[::-1])
        return self._words[values].ravel()

    def around(self, equalize: SoftEqualizer) -> SoftEqualizer:
        """An equalizer of the bits, from one of the chips."""
        heard: Soft | None = None

        def despread(prior: Soft) -> ArrayLike:
            nonlocal heard
            bits = prior.reshape(-1, self.bits)
            if heard is None:
                heard = np.zeros((len(bits), self.chips), np.float32)
            expected = bits @ self._values.T
            chips = _marginals(expected + heard @ self._words.T, self._words) - heard
            heard = as_soft("chips", equalize(as_soft("chips", chips))).reshape(heard.shape)
            return _marginals(expected + heard @ self._words.T, self._values) - bits

        return despread


def _marginals(by_word: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The soft value of each column of `table`, from the log-probabilities of its rows."""
    chances = np.exp((by_word - by_word.max(axis=1, keepdims=True)).astype(float))
    return np.log((chances @ table + 1e-300) / (chances @ (1 - table) + 1e-300))
