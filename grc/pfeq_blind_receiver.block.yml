id: pfeq_blind_receiver
label: Blind Receiver
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: type
    label: Input Type
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [Complex, Float]
    hide: part
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: baud
    label: Baud Rate (Hz)
    dtype: real
    default: '9600'
-   id: modulation
    label: Modulation
    dtype: enum
    default: dbpsk
    options: [dbpsk, dqpsk, d8psk, bpsk, qpsk, 8psk, object]
    option_labels: [DBPSK, DQPSK, D8PSK, BPSK, QPSK, 8PSK, Constellation object]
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
-   id: carrier
    label: Carrier (Hz)
    dtype: real
    default: '0'
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: part
-   id: particles
    label: Particles
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: max_taps
    label: Longest Channel (symbols)
    category: Advanced
    dtype: int
    default: '12'
    hide: part
-   id: heavy_tailed
    label: Impulsive Noise
    category: Advanced
    dtype: bool
    default: 'False'
    hide: part
-   id: diagnostics
    label: Diagnostic Outputs
    category: Advanced
    dtype: bool
    default: 'False'
    hide: part

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   label: bits
    dtype: byte
    optional: true
-   label: llr
    dtype: float
    optional: true
-   label: symbols
    dtype: complex
    optional: true
    hide: ${ not diagnostics }
-   label: channel
    dtype: complex
    vlen: ${ 2 * max_taps }
    optional: true
    hide: ${ not diagnostics }
-   label: snr_db
    dtype: float
    optional: true
    hide: ${ not diagnostics }
-   label: lock
    dtype: float
    optional: true
    hide: ${ not diagnostics }
-   id: estimate
    domain: message
    optional: true

asserts:
- ${ modulation != 'object' or hasattr(constellation, 'points') }
- ${ 0 < baud <= samp_rate }
- ${ abs(carrier) <= samp_rate / 2 }
- ${ 0 <= rolloff <= 1 }
- ${ particles is None or 1 <= particles <= 4096 }
- ${ 1 <= max_taps <= 32 }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.blind_receiver(
            samp_rate=${samp_rate},
            baud=${baud},
        % if modulation == 'object':
            modulation=${constellation},
            differential=${differential},
        % else:
            modulation='${modulation}',
        % endif
            carrier=${carrier},
            rolloff=${rolloff},
            real_input=${type == 'float'},
            particles=${particles},
            max_taps=${max_taps},
            heavy_tailed=${heavy_tailed})
    callbacks:
    - set_carrier(${carrier})

documentation: |-
    A radio's samples in, bits out. It stands for a whole chain of AGC, FLL, Symbol Sync, equalizer, Costas loop and differential decoder, and needs no training. It finds and follows the carrier, the symbol clock, the noise and the fading paths, and finds them again after a gap.

    Sample Rate, Baud Rate: in any ratio from 1 up. The clock may be off by 200 ppm.
    Modulation: use a differential one, since a blind receiver cannot tell a constellation from its rotations.
    Carrier: where the signal is in the input, to within a tenth of the baud rate. It can change while running.
    Roll-off: that of the sender's pulse. It is not critical.

    Connect any of the outputs: bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them). They go on without lock too, and lag the input by up to 1,400 symbols. The estimate port reports lock, Es/N0, Doppler, delay spread, and the carrier's and clock's errors.

    Advanced:
    Particles: more make fewer errors on long channels and large constellations, and take longer. None is 16, or 64 for more than four points.
    Impulsive Noise: allow for static crashes and ignition noise.
    Diagnostic Outputs: for each symbol, its posterior mean, the impulse response at two taps a symbol, Es/N0 in dB, and 1 or 0 for lock.

file_format: 1
