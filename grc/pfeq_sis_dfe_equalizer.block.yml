id: pfeq_sis_dfe_equalizer
label: SIS DFE Equalizer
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
-   id: channel
    label: Taps
    dtype: complex_vector
    default: '[0.2, 0.4, 0.8, 0.4]'
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0.01'
-   id: prefilter
    label: Prefilter
    dtype: enum
    default: mmse
    options: [mmse, zero-forcing]
    option_labels: [MMSE, Zero-forcing]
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
-   id: prefilter_length
    label: Prefilter Length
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
-   id: set_taps
    domain: message
    optional: true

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
    vlen: ${ sps * -(-len(channel) // sps) }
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
- ${ 1 <= len(channel) <= 32 * sps }
- ${ noise_variance > 0 }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.sis_dfe_equalizer(
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
            channel=${channel},
            noise_variance=${noise_variance},
            prefilter='${prefilter}',
            prefilter_length=${prefilter_length},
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
    - "configure(**{'particles': ${particles}, 'lag': ${lag}, 'gamma': ${gamma}})"
    - "configure(**{'channel': ${channel}, 'noise_variance': ${noise_variance}})"

documentation: |-
    Sequential importance sampling behind a minimum-phase prefilter (Ho, 2006), which moves a known channel's energy to its first tap.

    It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0)).

    Taps: a c32vector of the same length at set_taps replaces them while the flowgraph runs. The prefilter follows.
    Noise Variance: the mean of |noise|^2, in the input's units.
    Prefilter: MMSE makes fewer errors at a low SNR. Both allow zeros on the unit circle.
    Training Sequence, Training Start Tag: the equalizer starts afresh at each such tag, which marks the first training symbol. With no tag, the training starts the stream.

    Advanced:
    Prefilter Length: in symbols. None is eight times the channel's, and at least 32.
    Form, Gamma: Log is exact. Max-Log is the thesis's approximation; a higher Gamma draws the better symbol more surely.
    Decision Lag: how many later symbols each decision waits for. It does not shift the output.
    Pilot Frame: one frame of symbols that repeats, 0 where unknown.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.
    Diagnostic Outputs: the channel's taps, the effective number of particles, and each symbol's log-likelihood.

file_format: 1
