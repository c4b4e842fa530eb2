# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_deframer
label: AX.25 Deframer
category: '[Particle Filter Equalizers]/1 Receivers'
flags: [python]
parameters:
- id: framing
  label: Framing
  dtype: enum
  default: ax25-g3ruh
  options: [ax25, ax25-g3ruh]
  option_labels: [AX.25, AX.25 with G3RUH]
- id: modulation
  label: Modulation
  dtype: enum
  default: dbpsk
  options: [dbpsk, bpsk, fsk, gmsk]
  option_labels: [DBPSK, BPSK, FSK, GMSK]
- id: mend
  label: Mend Frames
  dtype: bool
  default: 'True'
  hide: part
inputs:
- label: llr
  domain: stream
  dtype: float
outputs:
- id: frames
  domain: message
  optional: true
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.deframer(
        framing='${framing}',
        modulation='${modulation}',
        mend=${mend},
    )
documentation: |-
  Soft bits, log P(1)/P(0), in; frames whose checksum is right out, as PDUs. It undoes NRZI, the scrambler and HDLC, and mends frames that have a few doubtful symbols. A PDU's dictionary has start and end, which count soft bits, and mended.

  Framing: AX.25, without or with G3RUH's scrambler, which is usual from 4800 Bd up.
  Modulation: That of the soft bits. DBPSK's are changes of the level, and the others' are levels.
  Mend Frames: Tries the likeliest errors against the checksum of a frame that fails it.
file_format: 1
