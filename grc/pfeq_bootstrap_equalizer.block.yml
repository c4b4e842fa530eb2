# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_bootstrap_equalizer
label: Bootstrap Equalizer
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
- id: knowledge
  label: Channel
  dtype: enum
  default: taps
  options: [training, taps]
  option_labels: [From training, Taps given]
- id: channel
  label: Taps
  dtype: complex_vector
  default: '[1, 0.5]'
  hide: ${ 'all' if knowledge != 'taps' else 'none' }
- id: noise_variance
  label: Noise Variance
  dtype: real
  default: '0.01'
  hide: ${ 'all' if knowledge != 'taps' else 'none' }
- id: taps
  label: Channel Length
  dtype: int
  default: '5'
  hide: ${ 'all' if knowledge != 'training' else 'none' }
- id: training
  label: Training Sequence
  dtype: complex_vector
  default: '[]'
  hide: ${ 'all' if knowledge != 'training' else 'none' }
- id: training_tag
  label: Training Start Tag
  dtype: string
  default: corr_est
  hide: ${ 'all' if knowledge != 'training' else 'none' }
- id: particles
  label: Particles
  dtype: int
  default: '50'
- id: proposal
  label: Proposal
  category: Advanced
  dtype: enum
  default: prior
  options: [prior, counting, rejection]
  option_labels: [Prior, Counting, Rejection]
  hide: part
- id: decision
  label: Decision
  category: Advanced
  dtype: enum
  default: state
  options: [state, posterior]
  option_labels: [Most frequent state, Posterior (soft)]
  hide: part
- id: prefilter
  label: Prefilter
  category: Advanced
  dtype: enum
  default: mmse
  options: [mmse, zero-forcing, none]
  option_labels: [MMSE, Zero-forcing, None]
  hide: part
- id: estimator
  label: Channel Estimator
  category: Advanced
  dtype: enum
  default: lms
  options: [lms, least-squares]
  option_labels: [LMS, Least squares]
  hide: ${ 'all' if knowledge != 'training' else 'part' }
- id: precursors
  label: Precursor Symbols
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'all' if knowledge != 'training' else 'part' }
- id: refine_noise
  label: Refine Noise
  category: Advanced
  dtype: bool
  default: 'True'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: int
  default: '0'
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
  hide: ${ knowledge != 'taps' }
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
  vlen: ${ sps * (taps if knowledge == 'training' else -(-len(channel) // sps)) }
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
- ${ knowledge != 'taps' or noise_variance > 0 }
- ${ knowledge != 'training' or 1 <= taps <= 32 }
- ${ 1 <= particles <= 4096 }
- ${ knowledge != 'training' or 0 <= precursors <= 8 }
- ${ 0 <= seed }
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ not knowledge == 'taps' or 1 <= len(channel) <= 32 * sps }
- ${ not knowledge == 'training' or len(training) >= 2 * taps }
- ${ isinstance(more, dict) }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.bootstrap_equalizer(
    % if not modulation == 'object':
        modulation='${modulation}',
    % endif
    % if modulation == 'object':
        modulation=${constellation},
        differential=${differential},
    % endif
        sps=${sps},
    % if knowledge == 'taps':
        channel=(${channel}),
        noise_variance=${noise_variance},
    % endif
    % if knowledge == 'training':
        taps=${taps},
        training=(${training}),
        training_tag=${training_tag},
    % endif
        particles=${particles},
        proposal='${proposal}',
        decision='${decision}',
        prefilter='${prefilter}',
    % if knowledge == 'training':
        estimator='${estimator}',
        precursors=${precursors},
    % endif
        refine_noise=${refine_noise},
        seed=${seed},
        **${more},
    )
  callbacks:
  - |-
    % if knowledge == 'taps':
    configure(**{'channel': (${channel}), 'noise_variance': ${noise_variance}})
    % endif
  - 'configure(**{''particles'': ${particles}})'
documentation: "The bootstrap filter of Korah, Cances, Ferr\xE9 and Meghdadi, for a channel that stays fixed over a burst. It is not blind. The Survivor Equalizer follows fading too, and the GSM Receiver takes a GSM carrier off the air.\n\nIt gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them).\n\nModulation: A digital.constellation or a name. Blind, only a differential one is safe from rotation.\nDifferential Encoding: With a constellation object, the Constellation Modulator's option of that name.\nSamples per Symbol: Samples a symbol. From 1 to 16.\nChannel: From training, the taps and the noise are estimated anew in each burst.\nTaps: The known impulse response, Samples per Symbol taps to a symbol. A c32vector of the same length at set_taps replaces them while the flowgraph runs.\nNoise Variance: The mean of |noise|^2 in each sample.\nChannel Length: The channel's length in symbols. From 1 to 32.\nTraining Sequence: The first symbols sent, with 0 or NaN where unknown: points at any scale, or anything else in the constellation's own units. It needs a run of twice the channel's length.\nTraining Start Tag: The key of the tag on each burst's first training sample, at which the equalizer starts afresh. Without one, known symbols count from the stream's first sample.\nParticles: By default, 25 for each point of the alphabet, as far as the limit allows. From 1 to 4096.\n\nAdvanced:\nProposal: A particle takes its next symbol at random, in turn, or once the likelihood accepts it.\nDecision: The most frequent run of lag + 1 symbols gives hard bits, and the posterior soft ones.\nPrefilter: It moves the channel's energy to the first tap. MMSE makes fewer errors at a low SNR.\nChannel Estimator: How the taps are estimated from the training.\nPrecursor Symbols: How many symbols before the tag the channel's response starts. By default 1, or 0 if the taps or their number are given. From 0 to 8.\nRefine Noise: Corrects the noise variance by what the decisions leave unexplained.\nSeed: Of the random numbers, if any are drawn.\nOther Keywords: Any other of pfeq.equalize, as a dict.\nDiagnostic Outputs: The impulse response, the effective number of particles, and each symbol's log-likelihood."
file_format: 1
