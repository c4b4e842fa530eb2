id: pfeq_bootstrap_equalizer
label: Bootstrap Equalizer
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: bpsk
    options: [bpsk, dbpsk, qpsk, dqpsk, 8psk, d8psk, object]
    option_labels: [BPSK, DBPSK, QPSK, DQPSK, 8PSK, D8PSK, Constellation object]
-   id: constellation
    label: Constellation
    dtype: raw
    default: None
    hide: ${ 'none' if modulation == 'object' else 'all' }
-   id: differential
    label: Differential Encoding
    dtype: bool
    default: 'False'
    hide: ${ 'none' if modulation == 'object' else 'all' }
-   id: sps
    label: Samples per Symbol
    dtype: int
    default: '1'
-   id: knowledge
    label: Channel
    dtype: enum
    default: taps
    options: [training, taps]
    option_labels: [From training, Taps given]
-   id: channel
    label: Taps
    dtype: complex_vector
    default: '[1, 0.5]'
    hide: ${ 'none' if knowledge == 'taps' else 'all' }
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0.01'
    hide: ${ 'none' if knowledge == 'taps' else 'all' }
-   id: taps
    label: Channel Length
    dtype: int
    default: '5'
    hide: ${ 'none' if knowledge == 'training' else 'all' }
-   id: training
    label: Training Sequence
    dtype: complex_vector
    default: '[]'
    hide: ${ 'none' if knowledge == 'training' else 'all' }
-   id: training_tag
    label: Training Start Tag
    dtype: string
    default: corr_est
    hide: ${ 'none' if knowledge == 'training' else 'all' }
-   id: particles
    label: Particles
    dtype: int
    default: '50'
-   id: proposal
    label: Proposal
    category: Advanced
    dtype: enum
    default: prior
    options: [prior, counting, rejection]
    option_labels: [Prior, Counting, Rejection]
    hide: part
-   id: decision
    label: Decision
    category: Advanced
    dtype: enum
    default: state
    options: [state, posterior]
    option_labels: [Most frequent state, Posterior (soft)]
    hide: part
-   id: prefilter
    label: Prefilter
    category: Advanced
    dtype: enum
    default: mmse
    options: [mmse, zero-forcing, none]
    option_labels: [MMSE, Zero forcing, None]
    hide: part
-   id: estimator
    label: Channel Estimator
    category: Advanced
    dtype: enum
    default: lms
    options: [lms, least-squares]
    option_labels: [LMS, Least squares]
    hide: ${ 'part' if knowledge == 'training' else 'all' }
-   id: precursors
    label: Precursor Symbols
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if knowledge == 'training' else 'all' }
-   id: refine_noise
    label: Refine Noise
    category: Advanced
    dtype: bool
    default: 'True'
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: more
    label: Other Keywords
    category: Advanced
    dtype: raw
    default: '{}'
    hide: part
-   id: diagnostics
    label: Diagnostic Outputs
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Hide, Show]
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   id: set_taps
    domain: message
    optional: true
    hide: ${ knowledge != 'taps' }

outputs:
-   label: symbols
    dtype: complex
    optional: true
-   label: bits
    dtype: byte
    optional: true
-   label: llr
    dtype: float
    optional: true
-   label: channel
    dtype: complex
    vlen: ${ sps * (taps if knowledge == 'training' else -(-len(channel) // sps)) }
    optional: true
    hide: ${ not diagnostics }
-   label: size
    dtype: float
    optional: true
    hide: ${ not diagnostics }
-   label: evidence
    dtype: float
    optional: true
    hide: ${ not diagnostics }

asserts:
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ 1 <= sps <= 16 }
- ${ 1 <= particles <= 4096 }
- ${ knowledge != 'taps' or (noise_variance > 0 and 1 <= len(channel) <= 32 * sps) }
- ${ knowledge != 'training' or 1 <= taps <= 32 }
- ${ knowledge != 'training' or len(training) >= 2 * taps }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.bootstrap_equalizer(
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
        % if knowledge == 'training':
            taps=${taps},
            training=${training},
            training_tag=${training_tag},
            precursors=${precursors},
            estimator='${estimator}',
        % else:
            channel=${channel},
            noise_variance=${noise_variance},
        % endif
            particles=${particles},
            proposal='${proposal}',
            decision='${decision}',
            prefilter='${prefilter}',
            refine_noise=${refine_noise},
            seed=${seed},
            **${more})
    # GRC would rewrite a keyword that is also a variable's name, but leaves strings alone.
    callbacks:
    - "configure(**{'particles': ${particles}})"
    - |-
        % if knowledge == 'taps':
        configure(**{'channel': ${channel}, 'noise_variance': ${noise_variance}})
        % endif

documentation: |-
    The bootstrap filter of Korah, Cances, Ferré and Meghdadi, for a channel that stays fixed over a burst. It is not blind. The Survivor Equalizer follows fading too, and the GSM Receiver takes a GSM carrier off the air.

    Connect any of the outputs: symbols, bits (one a byte) and llr (log P(1)/P(0); soft only with the Posterior decision).

    Channel: "From training" estimates the taps and the noise anew in each burst. "Taps given" estimates nothing; a c32vector at set_taps replaces the taps.
    Channel Length: in symbols.
    Training Sequence: the burst's first symbols, with 0 where one is unknown, so that a midamble fits. It needs a run of twice the channel's length.
    Training Start Tag: marks each burst's first symbol. With no tag, the stream is one burst.
    Particles: about 50 for BPSK and 200 for 8PSK.

    Advanced:
    Proposal: how each particle gets its next symbol: at random, in turn, or by rejection.
    Prefilter: makes the channel minimum-phase, so that each symbol's energy comes first.
    Precursor Symbols: how long before the tag the channel's response starts.
    Refine Noise: corrects the noise variance by what the decisions leave unexplained.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.

file_format: 1
