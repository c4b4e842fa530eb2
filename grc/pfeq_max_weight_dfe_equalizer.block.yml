# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_max_weight_dfe_equalizer
label: Max-Weight DFE Equalizer
category: '[Particle Filter Equalizers]/3 Methods from the Papers'
flags: [python]
parameters:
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
  hide: ${ 'none' if sps != 1 else 'part' }
- id: taps
  label: Channel Length
  dtype: int
  default: '4'
- id: adaptation
  label: Adaptation
  dtype: enum
  default: rls
  options: [rls, lms]
  option_labels: [RLS, LMS]
- id: forgetting
  label: Forgetting Factor
  dtype: real
  default: '0.995'
  hide: ${ 'all' if adaptation != 'rls' else 'part' }
- id: step
  label: Step Size
  dtype: real
  default: '0.1'
  hide: ${ 'all' if adaptation != 'lms' else 'part' }
- id: forward_taps
  label: Forward Filter Length
  category: Advanced
  dtype: raw
  default: None
  hide: part
- id: delay
  label: Forward Filter Delay
  category: Advanced
  dtype: raw
  default: None
  hide: part
- id: update_period
  label: Update Period
  category: Advanced
  dtype: int
  default: '1'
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
  vlen: ${ taps }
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
- ${ 1 <= taps <= 32 }
- ${ 0.9 <= forgetting <= 1 }
- ${ 1e-06 <= step <= 1 }
- ${ forward_taps is None or 1 <= forward_taps <= 64 }
- ${ delay is None or 0 <= delay <= 63 }
- ${ 1 <= update_period <= 64 }
- ${ 1 <= particles <= 4096 }
- ${ 0.01 <= gamma <= 100 }
- ${ 0 <= seed }
- ${ 0 <= lag <= 256 }
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ isinstance(more, dict) }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.max_weight_dfe_equalizer(
    % if not modulation == 'object':
        modulation='${modulation}',
    % endif
    % if modulation == 'object':
        modulation=${constellation},
        differential=${differential},
    % endif
        sps=${sps},
        taps=${taps},
        adaptation='${adaptation}',
        forgetting=${forgetting},
        step=${step},
        forward_taps=${forward_taps},
        delay=${delay},
        update_period=${update_period},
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
  - 'configure(**{''forgetting'': ${forgetting}, ''step'': ${step}, ''update_period'': ${update_period}, ''particles'': ${particles}, ''gamma'': ${gamma}, ''lag'': ${lag}})'
documentation: |-
  Particles that share one decision feedback equalizer, which learns from the heaviest of them (Ho, 2006). It is for an unknown channel that changes slowly, at any input level. Without training, the output is late by the delay of the path that the filters lock to.

  It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them).

  Modulation: A digital.constellation or a name. Blind, only a differential one is safe from rotation.
  Differential Encoding: With a constellation object, the Constellation Modulator's option of that name.
  Samples per Symbol: Samples a symbol. From 1 to 16.
  Channel Length: The channel's length in symbols. From 1 to 32.
  Adaptation: RLS converges sooner, and LMS costs less.
  Forgetting Factor: RLS remembers about 1 / (1 - this) symbols. From 0.9 to 1.
  Step Size: That of LMS, normalised by the power in the filters. From 1e-06 to 1.
  Training Sequence: The first symbols sent, with 0 or NaN where unknown: points at any scale, or anything else in the constellation's own units.
  Training Start Tag: The key of the tag on each burst's first training sample, at which the equalizer starts afresh. Without one, known symbols count from the stream's first sample. Give a Correlation Estimator a Tag Marking Delay of 1.
  Particles: More make fewer errors on long channels and large constellations, and take longer. From 1 to 4096.

  Advanced:
  Forward Filter Length: In symbols, by default 3 times Channel Length. Both filters together have at most 64 coefficients. From 1 to 64.
  Forward Filter Delay: How many of those symbols follow the one being drawn. By default, two thirds. From 0 to 63.
  Update Period: Once in this many symbols, the filters learn from that many of the heaviest particle's. From 1 to 64.
  Form: Exact, or the thesis's approximation.
  Gamma: The Max-Log form's exponent. Higher draws the better symbol more surely. From 0.01 to 100.
  Seed: Of the random numbers, if any are drawn.
  Decision Lag: Each decision waits for this many later symbols. That does not shift the output. From 0 to 256.
  Pilot Frame: One frame of symbols that repeats from the first on, with 0 or NaN where unknown.
  Other Keywords: Any other of pfeq.equalize, as a dict.
  Diagnostic Outputs: The impulse response, the effective number of particles, and each symbol's log-likelihood.
file_format: 1
