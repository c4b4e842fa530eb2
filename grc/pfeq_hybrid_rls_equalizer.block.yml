id: pfeq_hybrid_rls_equalizer
label: Hybrid RLS Equalizer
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
    default: '2'
-   id: baud
    label: Baud Rate (Hz)
    dtype: real
    default: '1'
    hide: part
-   id: rician
    label: Fading
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Rayleigh, Rician]
-   id: noise
    label: Noise
    dtype: enum
    default: gaussian
    options: [gaussian, mixture, laplace]
    option_labels: [Gaussian, Impulsive, Laplace]
-   id: particles
    label: Particles
    dtype: int
    default: '1000'
-   id: ar_order
    label: AR Order
    category: Advanced
    dtype: int
    default: '2'
    hide: part
-   id: forgetting
    label: Forgetting Factor
    category: Advanced
    dtype: real
    default: '0.9998'
    hide: part
-   id: impulse_probability
    label: Impulse Probability
    category: Advanced
    dtype: real
    default: '0.01'
    hide: ${ 'part' if noise == 'mixture' else 'all' }
-   id: impulse_db
    label: Impulse Level (dB)
    category: Advanced
    dtype: real
    default: '25'
    hide: ${ 'part' if noise == 'mixture' else 'all' }
-   id: proposal
    label: Proposal
    category: Advanced
    dtype: enum
    default: optimal
    options: [optimal, prior]
    option_labels: [Optimal, Prior]
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: training
    label: Training Sequence
    category: Advanced
    dtype: complex_vector
    default: '[]'
    hide: part
-   id: training_tag
    label: Training Start Tag
    category: Advanced
    dtype: string
    default: corr_est
    hide: ${ 'part' if len(training) else 'all' }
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
    vlen: ${ sps }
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
-   label: ar
    dtype: float
    vlen: ${ ar_order }
    optional: true
-   label: doppler
    dtype: float
    optional: true
-   label: direct
    dtype: complex
    optional: true
    hide: ${ not rician }
-   label: diverged
    dtype: float
    optional: true
    hide: ${ not diagnostics }
-   id: estimate
    domain: message
    optional: true

asserts:
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ 1 <= sps <= 16 }
- ${ baud > 0 }
- ${ 1 <= particles <= 4096 }
- ${ 1 <= ar_order <= 3 }
- ${ 0.9 <= forgetting <= 1 }
- ${ 0 < impulse_probability <= 0.5 }
- ${ 4 <= impulse_db <= 80 }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.hybrid_rls_equalizer(
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
            baud=${baud},
            rician=${rician},
            noise='${noise}',
        % if noise == 'mixture':
            impulse_probability=${impulse_probability},
            impulse_db=${impulse_db},
        % endif
            particles=${particles},
            ar_order=${ar_order},
            forgetting=${forgetting},
            proposal='${proposal}',
            seed=${seed},
            training=${training},
            training_tag=${training_tag} if len(${training}) else '',
            **${more})
    # GRC would rewrite a keyword that is also a variable's name, but leaves strings alone.
    callbacks:
    - "configure(**{'particles': ${particles}, 'forgetting': ${forgetting}})"

documentation: |-
    The detector of Kotecha and Djuric (2004), for flat fading (one path) of unknown speed. Each particle draws a path of the channel, and learns its AR coefficients by RLS. For multipath, use the Survivor Equalizer.

    Every sample of a symbol must hold that symbol alone. Connect any of the outputs: symbols (posterior means), bits (one a byte), llr (soft bits), ar (the learned coefficients, one step a sample) and doppler (the Jakes shift that fades as fast).

    Modulation: without training, use a differential one.
    Baud Rate: makes the Doppler hertz. At 1 it is cycles a symbol.
    Fading: Rician also learns a constant part, and gives it at the direct output.
    Noise: its shape. Its level is measured.

    If the particles lose the channel, they start anew, and the estimate port reports a loss of lock.

    Advanced:
    Forgetting Factor: for each sample. Lower follows a change of speed sooner, and 1 never forgets.
    Proposal: Prior draws each sample's symbol, as the paper does. Optimal sums over it.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.
    Diagnostic Outputs: the channel at each sample, the effective number of particles, the log-likelihood, and 1 at each divergence.

file_format: 1
