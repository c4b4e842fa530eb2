# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_mimo_equalizer
label: MIMO Equalizer
category: '[Particle Filter Equalizers]/2 Equalizers/With Several Antennas'
flags: [python]
parameters:
- id: method
  label: Method
  dtype: enum
  default: survivor
  options: [survivor, viterbi, mimo-optimal, mimo-lms, mimo-rls]
  option_labels: [Survivor, Viterbi, Optimal sampling, LMS sampling, RLS sampling]
- id: transmitters
  label: Transmitters
  dtype: int
  default: '1'
- id: receivers
  label: Receivers
  dtype: int
  default: '2'
- id: modulation
  label: Modulation
  dtype: enum
  default: dbpsk
  options: [bpsk, dbpsk, qpsk, dqpsk, 8psk, d8psk, pi4-dqpsk, 16qam, 64qam, object]
  option_labels: [BPSK, DBPSK, QPSK, DQPSK, 8PSK, D8PSK, PI4-DQPSK, 16QAM, 64QAM, Constellation object]
- id: constellation
  label: Constellation
  dtype: raw
  default: None
  hide: ${ 'all' if modulation != 'object' else 'none' }
- id: differential
  label: Differential Encoding
  dtype: bool
  default: 'True'
  hide: ${ 'all' if modulation != 'object' else 'none' }
- id: sps
  label: Samples per Symbol
  dtype: int
  default: '1'
  hide: part
- id: taps
  label: Channel Length
  dtype: int
  default: '2'
  hide: ${ 'all' if method == 'viterbi' else 'none' }
- id: channel
  label: Taps
  dtype: raw
  default: '[[[1, 0.5]], [[0.5, 1j]]]'
  hide: ${ 'all' if method != 'viterbi' else 'none' }
- id: training
  label: Training Sequences
  dtype: raw
  default: '[]'
  hide: part
- id: training_tag
  label: Training Start Tag
  dtype: string
  default: corr_est
  hide: ${ 'all' if not ((len(training) if hasattr(training, '__len__') else training)) else 'none' }
- id: particles
  label: Particles
  dtype: int
  default: '32'
  hide: ${ 'all' if method == 'viterbi' else 'none' }
- id: shown
  label: Outputs
  dtype: enum
  default: symbols
  options: [symbols, bits, llr, all]
  option_labels: [Symbols, Bits, Soft bits, All three]
  hide: part
- id: baud
  label: Baud Rate (Hz)
  category: Advanced
  dtype: real
  default: '1'
  hide: part
- id: known
  label: Pilot Frames
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'all' if not (str(method).startswith('mimo')) else 'part' }
- id: more
  label: Other Keywords
  category: Advanced
  dtype: raw
  default: '{}'
  hide: part
- id: diagnostics
  label: Diagnostic Outputs
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hide, Show]
  hide: part
inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ receivers }
outputs:
- label: symbols
  domain: stream
  dtype: complex
  multiplicity: ${ transmitters }
  optional: true
  hide: ${ not (shown in ('symbols', 'all')) }
- label: bits
  domain: stream
  dtype: byte
  multiplicity: ${ transmitters }
  optional: true
  hide: ${ not (shown in ('bits', 'all')) }
- label: llr
  domain: stream
  dtype: float
  multiplicity: ${ transmitters }
  optional: true
  hide: ${ not (shown in ('llr', 'all')) }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ receivers * transmitters * sps * (-(-len(channel[0][0]) // sps) if method == 'viterbi' else taps) }
  optional: true
  hide: ${ not diagnostics }
- label: size
  domain: stream
  dtype: float
  optional: true
  hide: ${ not diagnostics }
- label: evidence
  domain: stream
  dtype: float
  optional: true
  hide: ${ not diagnostics }
- id: estimate
  domain: message
  optional: true
  hide: ${ method == 'viterbi' }
asserts:
- ${ 1 <= transmitters <= 4 }
- ${ 1 <= receivers <= 8 }
- ${ 1 <= sps <= 16 }
- ${ method == 'viterbi' or 1 <= taps <= 32 }
- ${ method == 'viterbi' or 1 <= particles <= 4096 }
- ${ baud > 0 }
- ${ 0 <= seed }
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ receivers * sps <= 16 }
- ${ transmitters * taps <= 32 }
- ${ transmitters == 1 or method == 'viterbi' or (len(training) if hasattr(training, '__len__') else training) or (len(known) if hasattr(known, '__len__') else known) or 'channel' in more }
- ${ not method == 'viterbi' or (len(channel) == receivers and len(channel[0]) == transmitters) }
- ${ isinstance(more, dict) }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.mimo_equalizer(
        method='${method}',
        transmitters=${transmitters},
        receivers=${receivers},
    % if not modulation == 'object':
        modulation='${modulation}',
    % endif
    % if modulation == 'object':
        modulation=${constellation},
        differential=${differential},
    % endif
        sps=${sps},
    % if not method == 'viterbi':
        taps=${taps},
    % endif
    % if method == 'viterbi':
        channel=${ ('[%s]' if isinstance(channel(), (int, float, complex)) else '(%s)') % channel },
    % endif
        training=${ ('[%s]' if isinstance(training(), (int, float, complex)) else '(%s)') % training },
        training_tag=${training_tag} if len(${ ('[%s]' if isinstance(training(), (int, float, complex)) else '(%s)') % training }) else '',
    % if not method == 'viterbi':
        particles=${particles},
    % endif
        baud=${baud},
        known=${ ('[%s]' if isinstance(known(), (int, float, complex)) else '(%s)') % known },
        seed=${seed},
        **${more},
    )
documentation: |-
  Separates transmitters that send at once, heard by several receivers through fading multipath. It has an input for each receiver, and outputs for each transmitter. The inputs must be aligned sample by sample.

  One transmitter is diversity reception, which works blind with a differential modulation. Several can be told apart only by known symbols. The noise, the speed of the fading and the taps' powers are learned, and reported at the estimate port.

  Method: The first is the fastest, and makes the fewest errors. Viterbi is told the taps.
  Transmitters: How many send at once. Known symbols then have a column for each. From 1 to 4.
  Receivers: How many antennas listen, each at an input of its own. The first one's tags are read. From 1 to 8.
  Modulation: A digital.constellation or a name. Blind, only a differential one is safe from rotation.
  Differential Encoding: With a constellation object, the Constellation Modulator's option of that name.
  Samples per Symbol: Samples a symbol. From 1 to 16.
  Channel Length: Each link's length in symbols, by default 2. Times Transmitters, it is at most 32. From 1 to 32. It counts from the tag.
  Taps: Fixed and known, as [receiver][transmitter][tap].
  Training Sequences: A row for each symbol period, with a column for each transmitter. Each needs its own, about 4 * Transmitters * Channel Length long.
  Training Start Tag: The key of the tag on each burst's first training sample, at which the equalizer starts afresh. Without one, known symbols count from the stream's first sample.
  Particles: More make fewer errors on long channels and large constellations, and take longer. From 1 to 4096. Give RLS and LMS sampling 100.
  Outputs: Posterior means, bits (one a byte) or soft bits (log P(1)/P(0)). Any may stay open.

  Advanced:
  Baud Rate: The symbol rate, which makes the Doppler and the estimates hertz, not cycles a symbol.
  Pilot Frames: One frame of symbols that repeats from the first on, with 0 or NaN where unknown.
  Seed: Of the random numbers, if any are drawn.
  Other Keywords: Any other of pfeq.equalize, as a dict.
  Diagnostic Outputs: The impulse response, the effective number of particles, and each symbol's log-likelihood.
file_format: 1
