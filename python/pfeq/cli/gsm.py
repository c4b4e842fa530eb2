# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a GSM broadcast carrier: name the cell, and decode its open control channels.

  pfeq gsm cell.cfile --samp-rate 1M --pcap cell.pcap
  pfeq gsm wide.sigmf-meta --carrier -400k --blocks -
  pfeq gsm --device driver=rtlsdr --freq 940.6M --samp-rate 1M --carrier 200k --duration 10

The carrier may lie up to 50 kHz from --carrier. Nothing goes to the network without --udp.
The exit status is 0 if a cell was found, 1 if none was, and 2 for an error.
"""

import argparse
import contextlib
import json
import sys
from typing import Any

from ..core.errors import InputError, whole_number
from ..io.outputs import Outputs
from ..receivers.gsm import Cell, ControlDecoder, Receiver, gsmtap
from ..receivers.gsm.receiver import GsmSettings, check_samp_rate
from ._source import Source, add_flag, add_source_arguments

# Seconds. A live source cannot wait while much of its past is gone over.
_FILE_LOOKBACK, _LIVE_LOOKBACK = 10.0, 1.0
_LARGEST_ARFCN = 1023


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [--samp-rate HZ] [--blocks OUT] [--pcap OUT] [options]"
    add = parser.add_argument_group("outputs", "- is standard output.").add_argument
    add("--blocks", metavar="OUT", help="a line for each block: its frame number and 23 bytes")
    add("--pcap", metavar="OUT", help="the blocks as GSMTAP packets, for Wireshark")
    add("--udp", metavar="HOST[:PORT]", help="send those packets there (default port: 4729)")
    add("--arfcn", type=int, default=0, metavar="N", help="the channel number to put in them")
    add("--json", action="store_true", help="print the summary as JSON")
    add_source_arguments(parser)
    add_receiver_arguments(parser)


def add_receiver_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("advanced").add_argument
    add_flag(add, GsmSettings.method, GsmSettings.method.default)
    add_flag(add, GsmSettings.particles)


def checked_carrier(arguments: argparse.Namespace, source: Source) -> float:
    """Refuses a source that cannot hold a GSM carrier there."""
    check_samp_rate(source.recording.samp_rate)
    if not source.recording.is_complex and not arguments.carrier:
        raise InputError(
            f"{source.recording.name} holds real samples; give the intermediate frequency as "
            "--carrier, or --channels iq if its two channels are I and Q"
        )
    return arguments.carrier or 0.0


def _receiver(arguments: argparse.Namespace, source: Source) -> Receiver:
    return Receiver(
        source.recording.samp_rate,
        carrier=checked_carrier(arguments, source),
        method=arguments.method,
        particles=arguments.particles,
        lookback=_LIVE_LOOKBACK if source.recording.live else _FILE_LOOKBACK,
    )


def run(arguments: argparse.Namespace) -> int:
    arfcn = whole_number("--arfcn", arguments.arfcn, 0, _LARGEST_ARFCN)
    cell, decoder = Cell(), ControlDecoder()
    with contextlib.ExitStack() as stack:
        sender = None
        if arguments.udp is not None:
            sender = stack.enter_context(contextlib.closing(gsmtap.Sender(arguments.udp)))
        source = stack.enter_context(Source(arguments))
        receiver, live = _receiver(arguments, source), source.recording.live
        paths = {"--blocks": arguments.blocks, "--pcap": arguments.pcap}
        with Outputs(paths, source.inputs, live=live, reader_left=source.stop) as outputs:
            outputs.write("--pcap", gsmtap.PCAP_HEADER)

            def deliver(bursts: Any, last: bool = False) -> None:
                blocks = decoder.process(bursts) + (decoder.finish() if last else [])
                before = _name(cell)
                cell.update(bursts, blocks)
                for block in blocks:
                    outputs.write("--blocks", f"{block}\n")
                    outputs.write("--pcap", gsmtap.pcap_record(block, arfcn))
                    if sender:
                        sender.send(gsmtap.packet(block, arfcn))
                if live and not arguments.quiet and _name(cell) != before:
                    source.print(f"{source.seconds:.1f} s: {_name(cell)}", sys.stderr)

            for samples in source.chunks():
                deliver(receiver.process(samples))
                source.show(f"{cell.blocks} blocks" if cell.bursts else "searching")
            deliver(receiver.finish(), last=True)

        if arguments.json:
            facts: dict[str, Any] = {"version": 1, "seconds": source.seconds, **cell.facts()}
            facts |= {"failed_blocks": decoder.failures, "warnings": source.warnings}
            print(json.dumps(facts, indent=2, allow_nan=False), file=outputs.console)
        elif cell.bursts:
            print(_summary(cell, decoder.failures, source.seconds), file=outputs.console)
        if not cell.bursts and source.stopped_by is None:
            print(f"pfeq: {_why_nothing(source)}", file=sys.stderr)
        return source.status(cell.bursts > 0)


def _identity(cell: Cell) -> dict[str, Any]:
    return {
        "BSIC": cell.bsic,
        "country (MCC)": cell.country,
        "network (MNC)": cell.network,
        "area (LAC)": cell.area,
        "cell identity": cell.identity,
    }


def _name(cell: Cell) -> str:
    return ", ".join(
        f"{key} {value}" for key, value in _identity(cell).items() if value is not None
    )


def _summary(cell: Cell, failures: int, seconds: float) -> str:
    rows = {
        key: "not heard yet" if value is None else value for key, value in _identity(cell).items()
    }
    rows |= {
        "carrier error": f"{cell.carrier_error:+.0f} Hz",
        "SNR": f"{cell.snr_db:.1f} dB",
        "bursts": f"{cell.bursts} in {seconds:.3f} s, {cell.edge_bursts} of them 8PSK",
        "control blocks": f"{cell.blocks} decoded, {failures} failed",
    }
    return "\n".join(f"{key:<16}{value}" for key, value in rows.items())


def _why_nothing(source: Source) -> str:
    found = f"no GSM broadcast carrier was found in {source.seconds:.3f} s of signal"
    if source.seconds < 0.06:
        return f"{found}; it can take 60 ms for a cell to send its synchronisation"
    return (
        f"{found}. Check the sample rate and the format, and that --carrier is right to 50 kHz; "
        "if the spectrum is mirrored, add --swap-iq"
    )
