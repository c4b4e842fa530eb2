id: pfeq_blind_sis_dfe_equalizer
label: Blind SIS DFE Equalizer
category: '[Particle Filter Equalizers]/SIS Family'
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
    hide: ${ 'part' if sps == 1 else 'none' }
-   id: taps
    label: Channel Length
    dtype: int
    default: '4'
-   id: adaptation
    label: Adaptation
    dtype: enum
    default: rls
    options: [rls, lms]
    option_labels: [RLS, LMS]
-   id: forgetting
    label: Forgetting Factor
    dtype: real
    default: '0.995'
    hide: ${ 'part' if adaptation == 'rls' else 'all' }
-   id: step
    label: Step Size
    dtype: real
    default: '0.1'
    hide: ${ 'part' if adaptation == 'lms' else 'all' }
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
-   id: forward_taps
    label: Forward Filter Length
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: delay
    label: Forward Filter Delay
    category: Advanced
    dtype: raw
    default: None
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
    vlen: ${ taps }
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
- ${ 1 <= taps <= 32 }
- ${ 0 < step <= 1 }
- ${ 0.9 <= forgetting <= 1 }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.blind_sis_dfe_equalizer(
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
            taps=${taps},
            forward_taps=${forward_taps},
            delay=${delay},
            adaptation='${adaptation}',
            forgetting=${forgetting},
            step=${step},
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
    - "configure(**{'particles': ${particles}, 'lag': ${lag}, 'gamma': ${gamma}, 'forgetting': ${forgetting}, 'step': ${step}})"

documentation: |-
    A decision feedback equalizer in each particle (Ho, 2006), for an unknown channel that changes slowly, at any input level. The Max-Weight DFE Equalizer does nearly as well in much less time.

    It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0)).

    Modulation: without training, use a differential one. The output is then late by the delay of the path that the filters lock to.
    Channel Length: in symbols. The feedback filter has one tap fewer.
    Adaptation: RLS converges sooner, and LMS costs less.
    Forgetting Factor: RLS remembers about 1 / (1 - factor) symbols.
    Step Size: for LMS, normalised by the power in the filters.
    Training Sequence, Training Start Tag: the equalizer starts afresh at each such tag, which marks the first training symbol. With no tag, the training starts the stream.

    Advanced:
    Forward Filter Length, Delay: in symbols. None is three times Channel Length, and two thirds of that. The two filters have 64 coefficients at most.
    Form, Gamma: Log is exact. Max-Log is the thesis's approximation; a higher Gamma draws the better symbol more surely.
    Decision Lag: how many later symbols each decision waits for. It does not shift the output.
    Pilot Frame: one frame of symbols that repeats, 0 where unknown.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.
    Diagnostic Outputs: the response behind the forward filter, the effective number of particles, and each symbol's log-likelihood.

file_format: 1
