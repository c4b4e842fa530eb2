id: pfeq_delayed_sis_equalizer
label: Delayed SIS Equalizer
category: '[Particle Filter Equalizers]/SIS Family'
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
    hide: ${ 'part' if sps == 1 else 'none' }
-   id: knowledge
    label: Channel
    dtype: enum
    default: taps
    options: [taps, learn]
    option_labels: [Taps given, Learn by RLS]
-   id: channel
    label: Taps
    dtype: complex_vector
    default: '[0.2, 0.4, 0.8, 0.4]'
    hide: ${ 'none' if knowledge == 'taps' else 'all' }
-   id: taps
    label: Channel Length
    dtype: int
    default: '4'
    hide: ${ 'none' if knowledge == 'learn' else 'all' }
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0.01'
-   id: delay
    label: Delay
    dtype: int
    default: '2'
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
-   id: forgetting
    label: Forgetting Factor
    category: Advanced
    dtype: real
    default: '0.995'
    hide: ${ 'part' if knowledge == 'learn' else 'all' }
-   id: weights
    label: Weights
    category: Advanced
    dtype: enum
    default: exact
    options: [exact, thesis]
    option_labels: [Exact, Ho's equation 2-22]
    hide: part
-   id: form
    label: Form
    category: Advanced
    dtype: enum
    default: log
    options: [log, max-log]
    option_labels: [Log, Max-Log]
    hide: part
-   id: gamma
    label: Gamma
    category: Advanced
    dtype: real
    default: '0.75'
    hide: ${ 'part' if form == 'max-log' else 'all' }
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
    default: '32'
    hide: part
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
    hide: ${ knowledge == 'learn' }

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
    vlen: ${ sps * (-(-len(channel) // sps) if knowledge == 'taps' else taps) }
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
- ${ 0 <= lag <= 256 }
- ${ 0.01 <= gamma <= 100 }
- ${ knowledge == 'learn' or 1 <= len(channel) <= 32 * sps }
- ${ 1 <= taps <= 32 }
- ${ noise_variance > 0 }
- ${ 0 <= delay <= {'bpsk':11, 'dbpsk':11, 'qpsk':5, 'dqpsk':5, '8psk':3, 'd8psk':3, 'object':11}[str(modulation)] }
- ${ 0.9 <= forgetting <= 1 }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.delayed_sis_equalizer(
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
        % if knowledge == 'taps':
            channel=${channel},
        % else:
            taps=${taps},
            forgetting=${forgetting},
        % endif
            noise_variance=${noise_variance},
            delay=${delay},
            weights='${weights}',
            training=${training},
            training_tag=${training_tag} if len(${training}) else '',
            known=${known},
            particles=${particles},
            form='${form}',
            gamma=${gamma},
            seed=${seed},
            lag=${lag},
            **${more})
    # GRC would rewrite a keyword that is also a variable's name, but leaves strings alone.
    callbacks:
    - "configure(**{'particles': ${particles}, 'lag': ${lag}, 'gamma': ${gamma}, 'delay': ${delay}})"
    - |-
        % if knowledge == 'taps':
        configure(**{'channel': ${channel}, 'noise_variance': ${noise_variance}})
        % else:
        configure(**{'forgetting': ${forgetting}, 'noise_variance': ${noise_variance}})
        % endif

documentation: |-
    Sequential importance sampling that draws each symbol after seeing the samples of later ones (Ho, 2006), so that a weak first path does no harm.

    It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0)).

    Channel: with "Learn by RLS", each particle estimates Channel Length taps, whose power should be near 1 in all. Use training or a differential modulation then.
    Taps: a c32vector of the same length at set_taps replaces them while the flowgraph runs.
    Noise Variance: the mean of |noise|^2, in the input's units.
    Delay: set it to the strongest path's delay, or more. Each step multiplies the work by the number of points: the limit is 11 for BPSK, 5 for QPSK and 3 for 8PSK.
    Training Sequence, Training Start Tag: the equalizer starts afresh at each such tag, which marks the first training symbol. With no tag, the training starts the stream.

    Advanced:
    Forgetting Factor: RLS remembers about 1 / (1 - factor) symbols.
    Weights: the thesis's equation counts each sample Delay + 1 times.
    Form, Gamma: Log is exact. Max-Log is the thesis's approximation; a higher Gamma draws the better symbol more surely.
    Decision Lag: how many later symbols each decision waits for. It does not shift the output.
    Pilot Frame: one frame of symbols that repeats, 0 where unknown.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.
    Diagnostic Outputs: the channel's taps, the effective number of particles, and each symbol's log-likelihood.

file_format: 1
