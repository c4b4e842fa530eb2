# SPDX-License-Identifier: GPL-3.0-or-later
"""The control channels' code (TS 45.003, 4.1), from libosmocoding, which is loaded on first use."""

import ctypes
import ctypes.util
import functools

import numpy as np
from numpy.typing import NDArray

from ...core.coding import BlockInterleaver, Coding, ConvolutionalCode
from ...core.errors import InputError

BLOCK_BYTES = 23
BLOCK_SHAPE = (4, 116)
"""A block's bursts, and the data bits of each with the two stealing flags."""
# The decoder takes bytes, positive for a 0. This maps the largest soft bit, 30, to 120.
_STEPS_PER_NAT = 4
CODED = np.r_[0:57, 59:116]
"""The data bits of a burst that are not stealing flags."""


def _interleaver() -> BlockInterleaver:
    bits = np.arange(4 * len(CODED))
    return BlockInterleaver(np.argsort(bits % 4 * len(CODED) + 49 * bits % 57 * 2 + bits % 8 // 4))


CODING = Coding(ConvolutionalCode([0o23, 0o33]), _interleaver())
"""The same code, for a turbo loop: libosmocoding's decoder gives no soft bits."""


@functools.cache
def library() -> ctypes.CDLL:
    try:
        return ctypes.CDLL(ctypes.util.find_library("osmocoding") or "libosmocoding.so")
    except OSError:
        raise InputError(
            "decoding GSM's control channels needs libosmocoding; "
            "on Debian and Ubuntu, run: sudo apt install libosmocore-dev"
        ) from None


def decode_block(llr: NDArray[np.float32]) -> bytes | None:
    """The 23 bytes in soft bits of BLOCK_SHAPE, or None if they fail the Fire code."""
    soft = np.clip(np.rint(-_STEPS_PER_NAT * llr.reshape(BLOCK_SHAPE)), -127, 127).astype(np.int8)
    data = ctypes.create_string_buffer(BLOCK_BYTES)
    errors, total = ctypes.c_int(), ctypes.c_int()
    failed = library().gsm0503_xcch_decode(
        data, soft.tobytes(), ctypes.byref(errors), ctypes.byref(total)
    )
    return None if failed else data.raw


def encode_block(data: bytes) -> NDArray[np.uint8]:
    """The bits, of BLOCK_SHAPE, that carry 23 bytes."""
    if len(data) != BLOCK_BYTES:
        raise InputError(f"a control block has {BLOCK_BYTES} bytes, not {len(data)}")
    bits = np.zeros(BLOCK_SHAPE, np.uint8)
    library().gsm0503_xcch_encode(bits.ctypes.data_as(ctypes.c_void_p), bytes(data))
    return bits
