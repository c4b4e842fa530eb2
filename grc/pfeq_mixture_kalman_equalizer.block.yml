id: pfeq_mixture_kalman_equalizer
label: Mixture Kalman Equalizer
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: dbpsk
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
    default: 'True'
    hide: ${ 'none' if modulation == 'object' else 'all' }
-   id: sps
    label: Samples per Symbol
    dtype: int
    default: '1'
-   id: baud
    label: Baud Rate (Hz)
    dtype: real
    default: '1'
    hide: ${ 'all' if knowledge == 'taps' else 'part' }
-   id: knowledge
    label: Channel
    dtype: enum
    default: learn
    options: [learn, model, taps]
    option_labels: [Learn everything, Statistics given, Taps given]
-   id: tap_powers
    label: Tap Powers
    dtype: real_vector
    default: '[0.5, 0.5]'
    hide: ${ 'none' if knowledge == 'model' else 'all' }
-   id: doppler
    label: Doppler (Hz)
    dtype: real
    default: '0.005'
    hide: ${ 'none' if knowledge == 'model' else 'all' }
-   id: channel
    label: Taps
    dtype: complex_vector
    default: '[1, 0.5]'
    hide: ${ 'none' if knowledge == 'taps' else 'all' }
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0.01'
    hide: ${ 'all' if knowledge == 'learn' else 'none' }
-   id: training
    label: Training Sequence
    dtype: complex_vector
    default: '[]'
    hide: part
-   id: training_tag
    label: Training Start Tag
    dtype: string
    default: corr_est
    hide: ${ 'none' if len(training) else 'all' }
-   id: particles
    label: Particles
    dtype: int
    default: '100'
-   id: proposal
    label: Proposal
    category: Advanced
    dtype: enum
    default: optimal
    options: [optimal, prior]
    option_labels: [Optimal, Prior]
    hide: part
-   id: resampling
    label: Resampling
    category: Advanced
    dtype: enum
    default: systematic
    options: [systematic, multinomial, stratified, residual]
    option_labels: [Systematic, Multinomial, Stratified, Residual]
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: lag
    label: Decision Lag
    category: Advanced
    dtype: int
    default: '16'
    hide: part
-   id: max_taps
    label: Most Taps
    category: Advanced
    dtype: int
    default: '12'
    hide: ${ 'part' if knowledge == 'learn' else 'all' }
-   id: precursors
    label: Precursor Symbols
    category: Advanced
    dtype: raw
    default: None
    hide: ${ 'part' if len(training) else 'all' }
-   id: known
    label: Pilot Frame
    category: Advanced
    dtype: complex_vector
    default: '[]'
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
    vlen: ${ sps * {'learn':max_taps, 'model':len(tap_powers), 'taps':-(-len(channel) // sps)}[str(knowledge)] }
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
-   id: estimate
    domain: message
    optional: true
    hide: ${ knowledge != 'learn' }

asserts:
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ 1 <= sps <= 16 }
- ${ baud > 0 }
- ${ 1 <= particles <= 4096 }
- ${ 0 <= lag <= 256 }
- ${ 1 <= max_taps <= 32 }
- ${ knowledge == 'learn' or noise_variance > 0 }
- ${ knowledge != 'model' or 0 <= doppler <= 0.2 * baud }
- ${ knowledge != 'model' or (1 <= len(tap_powers) <= 32 and min(tap_powers) >= 0) }
- ${ knowledge != 'taps' or 1 <= len(channel) <= 32 * sps }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.mixture_kalman_equalizer(
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
            baud=${baud},
        % if knowledge == 'learn':
            max_taps=${max_taps},
        % elif knowledge == 'model':
            tap_powers=${tap_powers},
            doppler=${doppler},
            noise_variance=${noise_variance},
        % else:
            channel=${channel},
            noise_variance=${noise_variance},
        % endif
            training=${training},
            training_tag=${training_tag} if len(${training}) else '',
            precursors=${precursors},
            known=${known},
            particles=${particles},
            proposal='${proposal}',
            resampling='${resampling}',
            seed=${seed},
            lag=${lag},
            **${more})
    # GRC would rewrite a keyword that is also a variable's name, but leaves strings alone.
    callbacks:
    - "configure(**{'particles': ${particles}, 'lag': ${lag}})"
    - |-
        % if knowledge == 'model':
        configure(**{'tap_powers': ${tap_powers}, 'doppler': ${doppler}, 'noise_variance': ${noise_variance}})
        % elif knowledge == 'taps':
        configure(**{'channel': ${channel}, 'noise_variance': ${noise_variance}})
        % endif

documentation: |-
    The mixture Kalman filter of Ghirmai, Kotecha and Djuric (2004): particles draw symbols at random, each with a Kalman filter on the channel. The Survivor Equalizer is faster and makes fewer errors.

    It can stand where a Linear Equalizer stood, and gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them).

    Modulation: without training or pilots, use a differential one. A blind receiver cannot tell a constellation from its rotations.
    Baud Rate: makes the Doppler and the estimates hertz. At 1 they are cycles a symbol.
    Channel: "Learn everything" finds the noise, the Doppler and the taps' powers in the first thousands of symbols, and reports them at the estimate port. "Statistics given" suits short bursts. "Taps given" tracks nothing; a c32vector at set_taps replaces the taps.
    Tap Powers, Noise Variance: the means of |tap|^2 and |noise|^2, in the input's units.
    Training Sequence, Training Start Tag: the equalizer starts afresh at each such tag, which marks the first training symbol (Correlation Estimator with a Tag Marking Delay of 1). With no tag, the training starts the stream.
    Particles: more make fewer errors on long channels and large constellations, and take longer.

    Advanced:
    Decision Lag: how many later symbols each decision waits for. It does not shift the output.
    Precursor Symbols: how long before the tag the channel's response starts. None is 1 when learning, and 0 otherwise.
    Pilot Frame: one frame of symbols that repeats, 0 where unknown.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.
    Diagnostic Outputs: the tracked impulse response, the effective number of particles, and the log-likelihood of each symbol's samples.

file_format: 1
