# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_gsm_receiver
label: GSM/EDGE Receiver
category: '[Particle Filter Equalizers]/1 Receivers'
flags: [python]
parameters:
- id: arfcn
  label: ARFCN
  dtype: int
  default: '0'
- id: method
  label: Method
  dtype: enum
  default: survivor
  options: [survivor, bootstrap, viterbi]
  option_labels: [Survivor, Bootstrap, Viterbi]
- id: particles
  label: Particles
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: lookback
  label: Look Back (s)
  category: Advanced
  dtype: real
  default: '0.5'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'all' if method != 'bootstrap' else 'part' }
inputs:
- domain: stream
  dtype: complex
outputs:
- id: C0
  domain: message
  optional: true
- id: soft
  domain: message
  optional: true
- id: measurements
  domain: message
  optional: true
asserts:
- ${ 0 <= arfcn <= 65535 }
- ${ not particles or 1 <= particles <= 4096 }
- ${ 0 <= lookback <= 30 }
- ${ 0 <= seed }
- ${ method != 'viterbi' or particles in (0, *(2**power for power in range(13))) }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.gsm_receiver(
        cell_allocation=[${arfcn}],
        method='${method}',
        particles=${particles} or None,
        lookback=${lookback},
        seed=${seed},
    )
  callbacks:
  - set_arfcn(${arfcn})
documentation: |-
  Finds a GSM broadcast carrier, corrects its frequency (up to 50 kHz off), keeps frame timing, and equalizes every timeslot, GMSK or 8PSK. It can stand where gr-gsm's GSM Receiver stood. The input is 4 samples a symbol, 1625000 / 6 * 4 = 1083333 Hz, at any level.

  C0 has each GMSK burst as gr-gsm's blocks take it: a GSMTAP header and 148 hard bits. soft has every burst, 8PSK too, as a dictionary and soft bits, log P(1)/P(0). measurements has ("carrier_offset", hertz) at each synchronisation burst.

  ARFCN: It only goes into the headers. From 0 to 65535.
  Method: The first makes the fewest errors. Viterbi's is reduced-state, with hard bits.

  Advanced:
  Particles: By default, for GMSK and 8PSK: survivor 8 and 16, bootstrap 50 and 200, and viterbi 16 and 8 states. From 1 to 4096. 0 is that default.
  Look Back: Seconds before a synchronisation burst that are recovered once it is found, at 17 MB each. From 0 to 30.
  Seed: Of the random numbers, if any are drawn.
file_format: 1
