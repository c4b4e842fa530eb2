# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: a pair of files, or an archive that holds one."""

import json
import os
import re
import sys
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError, number, whole_number
from ._bytes import ByteReader, Encoding
from ._judging import are_absurd_as_floats, judged_frames, true_encoding
from ._recording import Track, Warn, checked_samp_rate

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

_MAX_META_BYTES = 64 << 20
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?")


@dataclass
class Dataset:
    """The metadata, and where the samples lie."""

    meta_path: str
    fields: dict[str, Any]
    captures: list[dict[str, Any]]
    data_path: str
    offset: int = 0
    size: int | None = None


def find_dataset(path: str) -> Dataset:
    """`path` is an archive, either file of a pair, or the name that the two share."""
    if path.lower().endswith(ARCHIVE) and os.path.isfile(path):
        return _from_archive(path)
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", path, flags=re.IGNORECASE)
    meta_path = path if path.lower().endswith(META) else stem + META
    if not os.path.isfile(meta_path):
        raise InputError(
            f"the SigMF metadata {meta_path!r} is missing; put it there, or read the data file "
            "with --format and --samp-rate"
        )
    with open(meta_path, "rb") as file:
        fields, captures = _parse(file.read(_MAX_META_BYTES + 1), meta_path)
    data_path = stem + DATA
    if (name := fields.get("core:dataset")) is not None:
        if not isinstance(name, str) or not name.isprintable() or os.sep in name:
            raise InputError(f"core:dataset in {meta_path!r} must name a file in the same folder")
        data_path = os.path.join(os.path.dirname(meta_path), name)
    if not os.path.isfile(data_path):
        raise InputError(f"the samples of {meta_path!r} are missing: there is no {data_path!r}")
    return Dataset(meta_path, fields, captures, data_path)


def read_sigmf(reader: ByteReader, dataset: Dataset, warn: Warn) -> Track:
    fields, where = dataset.fields, f"in {dataset.meta_path!r}"
    datatype = fields.get("core:datatype")
    match = _DATATYPE.fullmatch(datatype) if isinstance(datatype, str) else None
    if not match:
        raise InputError(f"core:datatype {where} must be like cf32_le or cu8, not {datatype!r}")
    if whole_number(f"core:num_channels {where}", fields.get("core:num_channels", 1), 1, 2**63) > 1:
        raise InputError(f"core:num_channels {where} must be 1; split the channels first")
    kind, bits = match[2][0], int(match[2][1:])
    zero = (2**bits - 1) / 2 if kind == "u" else 0
    encoding = Encoding(kind, bits // 8, ">" if match[3] == "b" else "<", zero)
    channels = 2 if match[1] == "c" else 1
    frame_bytes = encoding.width * channels

    def count(entries: dict[str, Any], key: str) -> int:
        return whole_number(f"{key} {where}", entries.get(key, 0), 0, sys.maxsize)

    reader.skip(dataset.offset)
    size = (reader.remaining or 0) if dataset.size is None else dataset.size
    end = reader.position + size - count(fields, "core:trailing_bytes")
    headed = [each for each in dataset.captures if each.get("core:header_bytes")]
    starts = [count(each, "core:sample_start") for each in headed]
    # Indices count from core:offset. Any that lies before it shows that the writer's do not.
    first = count(fields, "core:offset")
    first = first if all(start >= first for start in starts) else 0
    headers = [
        ((start - first) * frame_bytes, count(capture, "core:header_bytes"))
        for start, capture in zip(starts, headed, strict=True)
    ]
    length = max(end - reader.position - sum(size for _, size in headers), 0) // frame_bytes

    def judge(data: bytes) -> Encoding:
        if kind == "f" and bits == 32 and are_absurd_as_floats(data, encoding.byte_order):
            raise InputError(
                f"core:datatype {where} is {datatype}, but as such the values are absurd. Correct "
                "it: they may be integers, as in ci16_le, or have the other byte order"
            )
        return true_encoding(data, encoding, bits, reader.name, warn)

    frames = judged_frames(_samples(reader, headers, end), encoding, channels, reader, warn, judge)
    track = Track(f"sigmf ({datatype})", frames, channels, length=length)
    if (samp_rate := fields.get("core:sample_rate")) is not None:
        track.samp_rate = checked_samp_rate(f"core:sample_rate {where}", samp_rate)
    tunings = [each["core:frequency"] for each in dataset.captures if "core:frequency" in each]
    if tunings:
        track.frequency = number(f"core:frequency {where}", tunings[0])
    if any(tuning != tunings[0] for tuning in tunings):
        warn(f"the radio was retuned between the captures {where}; reading them as one stream")
    return track


def _samples(reader: ByteReader, headers: list[tuple[int, int]], end: int) -> Iterator[bytes]:
    """The bytes up to `end`, less each header: (bytes of samples before it, its size)."""
    done = 0
    for start, size in sorted(headers):
        yield from reader.pieces(min(start - done, end - reader.position))
        reader.skip(size)
        done = start
    yield from reader.pieces(end - reader.position)


def _parse(text: bytes, path: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    if len(text) > _MAX_META_BYTES:
        raise InputError(f"the SigMF metadata {path!r} is over {_MAX_META_BYTES >> 20} MiB")
    try:
        meta = json.loads(text, parse_int=_bounded_integer)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the SigMF metadata {path!r} is cut or is not JSON: {error}") from None
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise InputError(f'the SigMF metadata {path!r} has no "global" object')
    captures = meta.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise InputError(f'"captures" in {path!r} must be a list of objects')
    return meta["global"], captures


def _bounded_integer(digits: str) -> int | float:
    """No count is this long, and as an int it could overflow the checks of its range."""
    return int(digits) if len(digits) < 20 else float(digits)


def _from_archive(path: str) -> Dataset:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {each.name: each for each in archive if each.isfile()}
            stems = [name.removesuffix(META) for name in members if name.endswith(META)]
            stems = [stem for stem in stems if stem + DATA in members]
            meta = archive.extractfile(members[stems[0] + META]) if len(stems) == 1 else None
            if meta is None:
                raise InputError(
                    f"the SigMF archive {path!r} holds {len(stems)} recordings, not one; unpack it "
                    "with tar and name one"
                )
            fields, captures = _parse(meta.read(_MAX_META_BYTES + 1), path)
    except tarfile.TarError as error:
        raise InputError(f"{path!r} is cut or is not a SigMF archive: {error}") from None
    data = members[stems[0] + DATA]
    return Dataset(path, fields, captures, path, data.offset_data, data.size)
