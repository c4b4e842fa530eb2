id: pfeq_mimo_equalizer
label: MIMO Equalizer
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: method
    label: Method
    dtype: enum
    default: survivor
    options: [survivor, mimo-optimal, mimo-rls, mimo-lms, viterbi]
    option_labels: [Survivor, Optimal sampling, RLS sampling, LMS sampling, Viterbi (taps given)]
-   id: transmitters
    label: Transmitters
    dtype: int
    default: '1'
-   id: receivers
    label: Receivers
    dtype: int
    default: '2'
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
    hide: part
-   id: taps
    label: Channel Length (symbols)
    dtype: int
    default: '2'
    hide: ${ 'all' if method == 'viterbi' else 'none' }
-   id: channel
    label: Taps
    dtype: raw
    default: '[[[1, 0.5]], [[0.5, 1j]]]'
    hide: ${ 'none' if method == 'viterbi' else 'all' }
-   id: training
    label: Training Sequences
    dtype: raw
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
    default: '32'
    hide: ${ 'all' if method == 'viterbi' else 'none' }
-   id: shown
    label: Outputs
    dtype: enum
    default: symbols
    options: [symbols, bits, llr, all]
    option_labels: [Symbols, Bits, Soft bits, All three]
    hide: part
-   id: baud
    label: Baud Rate (Hz)
    category: Advanced
    dtype: real
    default: '1'
    hide: part
-   id: known
    label: Pilot Frames
    category: Advanced
    dtype: raw
    default: '[]'
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if str(method).startswith('mimo') else 'all' }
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
    multiplicity: ${ receivers }

outputs:
-   label: symbols
    dtype: complex
    multiplicity: ${ transmitters }
    optional: true
    hide: ${ shown not in ('symbols', 'all') }
-   label: bits
    dtype: byte
    multiplicity: ${ transmitters }
    optional: true
    hide: ${ shown not in ('bits', 'all') }
-   label: llr
    dtype: float
    multiplicity: ${ transmitters }
    optional: true
    hide: ${ shown not in ('llr', 'all') }
-   label: channel
    dtype: complex
    vlen: ${ receivers * transmitters * sps * (-(-len(channel[0][0]) // sps) if method == 'viterbi' else taps) }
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
    hide: ${ method == 'viterbi' }

asserts:
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ 1 <= transmitters <= 4 }
- ${ 1 <= receivers <= 8 }
- ${ 1 <= receivers * sps <= 16 }
- ${ 1 <= transmitters * taps <= 32 }
- ${ baud > 0 }
- ${ 1 <= particles <= 4096 }
- ${ transmitters == 1 or method == 'viterbi' or len(training) + len(known) > 0 or 'channel' in more }
- ${ method != 'viterbi' or (len(channel) == receivers and len(channel[0]) == transmitters) }
- ${ isinstance(more, dict) }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.mimo_equalizer(
            method='${method}',
            transmitters=${transmitters},
            receivers=${receivers},
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            sps=${sps},
            baud=${baud},
        % if method == 'viterbi':
            channel=${channel},
        % else:
            taps=${taps},
            particles=${particles},
        % endif
            training=${training},
            training_tag=${training_tag} if len(${training}) else '',
            known=${known},
            seed=${seed},
            **${more})

documentation: |-
    Separates up to 4 transmitters that send at once, heard by up to 8 receivers, through fading multipath. It has an input for each receiver, and outputs for each transmitter. The inputs must be aligned sample by sample.

    One transmitter is diversity reception, which works blind with a differential modulation. Several can be told apart only by known symbols. The noise, the speed of the fading and the taps' powers are learned, and reported at the estimate port.

    Method: Survivor is the fastest and makes the fewest errors. The three sampling methods are the published ones; give RLS and LMS 100 particles. Viterbi is told fixed taps, as [receiver][transmitter][tap].
    Channel Length: the longest echo, counted from the tag.
    Training Sequences: a row for each symbol period, with a column for each transmitter. Each transmitter needs a sequence of its own, about 4 * Transmitters * Channel Length long.
    Training Start Tag: the equalizer starts afresh at each such tag on the first input, which marks the first training symbol. With no tag, the training starts the stream.
    Outputs: posterior means, bits (one a byte) or soft bits (log P(1)/P(0)). Any may stay open.

    Advanced:
    Pilot Frames: one frame of such rows that repeats, 0 where unknown.
    Other Keywords: any other keyword of pfeq.equalize, as a dict.
    Diagnostic Outputs: the tracked taps as [receiver][transmitter][tap], the effective number of particles, and the log-likelihood.

file_format: 1
