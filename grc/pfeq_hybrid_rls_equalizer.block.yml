# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_hybrid_rls_equalizer
label: Hybrid RLS Equalizer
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
  default: '2'
- id: baud
  label: Baud Rate (Hz)
  dtype: real
  default: '1'
  hide: part
- id: rician
  label: Fading
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Rayleigh, Rician]
- id: noise
  label: Noise
  dtype: enum
  default: gaussian
  options: [gaussian, mixture, laplace]
  option_labels: [Gaussian, Impulsive, Laplace]
- id: particles
  label: Particles
  dtype: int
  default: '1000'
- id: ar_order
  label: AR Order
  category: Advanced
  dtype: int
  default: '2'
  hide: part
- id: forgetting
  label: Forgetting Factor
  category: Advanced
  dtype: real
  default: '0.9998'
  hide: part
- id: impulse_probability
  label: Impulse Probability
  category: Advanced
  dtype: real
  default: '0.01'
  hide: ${ 'all' if noise != 'mixture' else 'part' }
- id: impulse_db
  label: Impulse Level (dB)
  category: Advanced
  dtype: real
  default: '25'
  hide: ${ 'all' if noise != 'mixture' else 'part' }
- id: proposal
  label: Proposal
  category: Advanced
  dtype: enum
  default: optimal
  options: [optimal, prior]
  option_labels: [Optimal, Prior]
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: training
  label: Training Sequence
  category: Advanced
  dtype: complex_vector
  default: '[]'
  hide: part
- id: training_tag
  label: Training Start Tag
  category: Advanced
  dtype: string
  default: corr_est
  hide: ${ 'all' if not (len(training)) else 'part' }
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
  vlen: ${ sps }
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
- label: ar
  domain: stream
  dtype: float
  vlen: ${ ar_order }
  optional: true
- label: doppler
  domain: stream
  dtype: float
  optional: true
- label: direct
  domain: stream
  dtype: complex
  optional: true
  hide: ${ not rician }
- label: diverged
  domain: stream
  dtype: float
  optional: true
  hide: ${ not diagnostics }
- id: estimate
  domain: message
  optional: true
asserts:
- ${ 1 <= sps <= 16 }
- ${ baud > 0 }
- ${ 1 <= particles <= 4096 }
- ${ 1 <= ar_order <= 3 }
- ${ 0.9 <= forgetting <= 1 }
- ${ noise != 'mixture' or 1e-09 <= impulse_probability <= 0.5 }
- ${ noise != 'mixture' or 4 <= impulse_db <= 80 }
- ${ 0 <= seed }
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ isinstance(more, dict) }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.hybrid_rls_equalizer(
    % if not modulation == 'object':
        modulation='${modulation}',
    % endif
    % if modulation == 'object':
        modulation=${constellation},
        differential=${differential},
    % endif
        sps=${sps},
        baud=${baud},
        rician=${rician},
        noise='${noise}',
        particles=${particles},
        ar_order=${ar_order},
        forgetting=${forgetting},
    % if noise == 'mixture':
        impulse_probability=${impulse_probability},
        impulse_db=${impulse_db},
    % endif
        proposal='${proposal}',
        seed=${seed},
        training=(${training}),
        training_tag=${training_tag} if len((${training})) else '',
        **${more},
    )
  callbacks:
  - 'configure(**{''particles'': ${particles}, ''forgetting'': ${forgetting}})'
documentation: |-
  The detector of Kotecha and Djuric (2004), for flat fading (one path) of unknown speed. Each particle draws a path of the channel, and learns its AR coefficients by RLS. Every sample of a symbol must hold that symbol alone. For multipath, use the Survivor Equalizer.

  It also gives ar (the learned coefficients, one step a sample), doppler (the Jakes shift that fades as fast) and direct (a Rician channel's constant part). If the particles lose the channel, they start anew: diverged is then 1, and the estimate port reports a loss of lock.

  It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them).

  Modulation: A digital.constellation or a name. Blind, only a differential one is safe from rotation.
  Differential Encoding: With a constellation object, the Constellation Modulator's option of that name.
  Samples per Symbol: Samples a symbol. From 1 to 16.
  Baud Rate: The symbol rate, which makes the Doppler and the estimates hertz, not cycles a symbol.
  Fading: The channel has a constant part, which is learned too.
  Noise: The noise's shape. A mixture has impulses.
  Particles: With far fewer than 1000, it diverges more often. From 1 to 4096.

  Advanced:
  AR Order: How many coefficients to learn. By default, as many as ar has, or 2. From 1 to 3.
  Forgetting Factor: That of RLS, for each sample. Lower follows a change of speed sooner, and 1 never forgets. From 0.9 to 1.
  Impulse Probability: The share of samples that impulses hit. From 1e-09 to 0.5.
  Impulse Level: How far above the noise they are. From 4 to 80.
  Proposal: Whether to sum over each sample's symbol, or to draw it as the paper does.
  Seed: Of the random numbers, if any are drawn.
  Training Sequence: The first symbols sent, with 0 or NaN where unknown: points at any scale, or anything else in the constellation's own units.
  Training Start Tag: The key of the tag on each burst's first training sample, at which the equalizer starts afresh. Without one, known symbols count from the stream's first sample. Give a Correlation Estimator a Tag Marking Delay of 1.
  Other Keywords: Any other of pfeq.equalize, as a dict.
  Diagnostic Outputs: The impulse response, the effective number of particles, and each symbol's log-likelihood.
file_format: 1
