id: pfeq_gsm_receiver
label: GSM/EDGE Receiver
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: arfcn
    label: ARFCN
    dtype: int
    default: '0'
-   id: method
    label: Method
    dtype: enum
    default: survivor
    options: [survivor, bootstrap, viterbi]
    option_labels: [Survivor, Bootstrap, Reduced-state Viterbi]
-   id: particles
    label: Particles
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: lookback
    label: Look Back (s)
    category: Advanced
    dtype: real
    default: '0.5'
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if method == 'bootstrap' else 'all' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   id: C0
    domain: message
    optional: true
-   id: soft
    domain: message
    optional: true
-   id: measurements
    domain: message
    optional: true

asserts:
- ${ 0 <= arfcn <= 65535 }
- ${ 0 <= particles <= 4096 }
- ${ 0 <= lookback <= 30 }

templates:
    imports: from gnuradio import pfeq
    make: pfeq.gsm_receiver(4, [${arfcn}], method='${method}', particles=${particles} or None, lookback=${lookback}, seed=${seed})
    callbacks:
    - set_arfcn(${arfcn})

documentation: |-
    Finds a GSM broadcast carrier, corrects its frequency (up to 50 kHz off), keeps frame timing, and equalizes every timeslot, GMSK or 8PSK. It can stand where gr-gsm's GSM Receiver stood.

    The input is 4 samples a symbol, 1625000 / 6 * 4 = 1083333 Hz, at any level.

    C0: each GMSK burst as gr-gsm's blocks take it: a GSMTAP header and 148 hard bits.
    soft: every burst, 8PSK too, as a dictionary and soft bits, log P(1)/P(0).
    measurements: ("carrier_offset", hertz) at each synchronisation burst.

    ARFCN: only goes into the headers.
    Method: Survivor makes the fewest errors. Viterbi's soft bits are hard.

    Advanced:
    Particles: or Viterbi's states. 0 chooses by the method and the modulation.
    Look Back: how much of the signal before a synchronisation burst is recovered once that is found.

file_format: 1
