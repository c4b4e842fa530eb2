# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_sis_dfe_equalizer
label: SIS DFE Equalizer
category: '[Particle Filter Equalizers]/3 Methods from the Papers'
flags: [python]
parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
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
  default: 'False'
  hide: ${ 'all' if modulation != 'object' else 'none' }
- id: sps
  label: Samples per Symbol
  dtype: int
  default: '1'
  hide: ${ 'none' if sps != 1 else 'part' }
- id: channel
  label: Taps
  dtype: complex_vector
  default: '[0.2, 0.4, 0.8, 0.4]'
- id: noise_variance
  label: Noise Variance
  dtype: real
  default: '0.01'
- id: prefilter
  label: Prefilter
  dtype: enum
  default: mmse
  options: [mmse, zero-forcing]
  option_labels: [MMSE, Zero-forcing]
- id: prefilter_length
  label: Prefilter Length
  category: Advanced
  dtype: raw
  default: None
  hide: part
- id: training
  label: Training Sequence
  dtype: complex_vector
  default: '[]'
  hide: part
- id: training_tag
  label: Training Start Tag
  dtype: string
  default: corr_est
  hide: ${ 'all' if not (len(training)) else 'none' }
- id: particles
  label: Particles
  dtype: int
  default: '100'
- id: form
  label: Form
  category: Advanced
  dtype: enum
  default: log
  options: [log, max-log]
  option_labels: [Log, Max-Log]
  hide: part
- id: gamma
  label: Gamma
  category: Advanced
  dtype: real
  default: '0.75'
  hide: ${ 'all' if form != 'max-log' else 'part' }
- id: seed
  label: Seed
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: lag
  label: Decision Lag
  category: Advanced
  dtype: int
  default: '32'
  hide: part
- id: known
  label: Pilot Frame
  category: Advanced
  dtype: complex_vector
  default: '[]'
  hide: part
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
- id: set_taps
  domain: message
  optional: true
outputs:
- label: symbols
  domain: stream
  dtype: complex
  optional: true
- label: bits
  domain: stream
  dtype: byte
  optional: true
- label: llr
  domain: stream
  dtype: float
  optional: true
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ sps * -(-len(channel) // sps) }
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
asserts:
- ${ 1 <= sps <= 16 }
- ${ noise_variance > 0 }
- ${ prefilter_length is None or 1 <= prefilter_length <= 1024 }
- ${ 1 <= particles <= 4096 }
- ${ 0.01 <= gamma <= 100 }
- ${ 0 <= seed }
- ${ 0 <= lag <= 256 }
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ 1 <= len(channel) <= 32 * sps }
- ${ isinstance(more, dict) }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.sis_dfe_equalizer(
    % if not modulation == 'object':
        modulation='${modulation}',
    % endif
    % if modulation == 'object':
        modulation=${constellation},
        differential=${differential},
    % endif
        sps=${sps},
        channel=(${channel}),
        noise_variance=${noise_variance},
        prefilter='${prefilter}',
        prefilter_length=${prefilter_length},
        training=(${training}),
        training_tag=${training_tag} if len((${training})) else '',
        particles=${particles},
        form='${form}',
        gamma=${gamma},
        seed=${seed},
        lag=${lag},
        known=(${known}),
        **${more},
    )
  callbacks:
  - 'configure(**{''channel'': (${channel}), ''noise_variance'': ${noise_variance}, ''particles'': ${particles}, ''gamma'': ${gamma}, ''lag'': ${lag}})'
documentation: |-
  The SIS Equalizer on known taps, behind a minimum-phase prefilter (Ho, 2006).

  It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them).

  Modulation: A digital.constellation or a name. Blind, only a differential one is safe from rotation.
  Differential Encoding: With a constellation object, the Constellation Modulator's option of that name.
  Samples per Symbol: Samples a symbol. From 1 to 16.
  Taps: The known impulse response, Samples per Symbol taps to a symbol. A c32vector of the same length at set_taps replaces them while the flowgraph runs.
  Noise Variance: The mean of |noise|^2 in each sample.
  Prefilter: It moves the channel's energy to the first tap. MMSE makes fewer errors at a low SNR.
  Training Sequence: The first symbols sent, with 0 or NaN where unknown: points at any scale, or anything else in the constellation's own units.
  Training Start Tag: The key of the tag on each burst's first training sample, at which the equalizer starts afresh. Without one, known symbols count from the stream's first sample. Give a Correlation Estimator a Tag Marking Delay of 1.
  Particles: More make fewer errors on long channels and large constellations, and take longer. From 1 to 4096.

  Advanced:
  Prefilter Length: In symbols. By default eight times the channel's, and at least 32. From 1 to 1024.
  Form: Exact, or the thesis's approximation.
  Gamma: The Max-Log form's exponent. Higher draws the better symbol more surely. From 0.01 to 100.
  Seed: Of the random numbers, if any are drawn.
  Decision Lag: Each decision waits for this many later symbols. That does not shift the output. From 0 to 256.
  Pilot Frame: One frame of symbols that repeats from the first on, with 0 or NaN where unknown.
  Other Keywords: Any other of pfeq.equalize, as a dict.
  Diagnostic Outputs: The impulse response, the effective number of particles, and each symbol's log-likelihood.
file_format: 1
