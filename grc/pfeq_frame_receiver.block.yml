id: pfeq_frame_receiver
label: Frame Receiver
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: type
    label: Input Type
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [Complex (I/Q), Float (audio)]
    hide: part
-   id: waveform
    label: Waveform
    dtype: enum
    default: hfdl
    options: [hfdl, stanag-4285, file]
    option_labels: [HFDL, STANAG 4285, From a file]
-   id: path
    label: Waveform File
    dtype: file_open
    hide: ${ 'none' if waveform == 'file' else 'all' }
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: carrier
    label: Carrier (Hz)
    dtype: raw
    default: None
-   id: max_offset
    label: Search Range (Hz)
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: particles
    label: Particles
    category: Advanced
    dtype: int
    default: '16'
    hide: part
-   id: length_tag
    label: Length Tag
    category: Advanced
    dtype: string
    default: packet_len
    hide: part
-   id: show_channel
    label: Channel Output
    category: Advanced
    dtype: bool
    default: 'False'
    hide: part

asserts:
- ${ samp_rate > 0 }
- ${ carrier is None or abs(carrier) <= samp_rate / 2 }
- ${ max_offset is None or max_offset >= 0 }
- ${ 1 <= particles <= 4096 }
- ${ len(length_tag) > 0 }

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
-   label: bits
    domain: stream
    dtype: byte
    optional: true
-   label: llr
    domain: stream
    dtype: float
    optional: true
-   label: channel
    domain: stream
    dtype: complex
    vlen: 81
    optional: true
    hide: ${ not show_channel }
-   id: frames
    domain: message
    optional: true

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.frame_receiver(
        % if waveform == 'file':
            ${path},
        % else:
            '${waveform}',
        % endif
            ${samp_rate},
            real_input=${type == 'float'},
            carrier=${carrier},
            max_offset=${max_offset},
            particles=${particles},
            length_tag=${length_tag})
    callbacks:
    - set_carrier(${carrier})

documentation: |-
    Takes a radio's samples at any rate, finds the frames of a waveform by their known symbols, and gives out their data. It learns the timing, the carrier, the paths, the fading and the noise by itself. Nothing comes out between frames.

    Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them). They are tagged streams. A frame's first item also has the tags time, carrier, snr_db, doppler, delay_spread, missing and, if the waveform has several, variant. The frames port has those and the soft bits as a PDU.

    Waveform File: a few lines with the baud rate, the pulse, the modulation and the known symbols; see docs/formats/waveform.md.
    Carrier: the middle of the signal's spectrum in the input. None is 0 for I/Q, and for audio the waveform's own (HFDL 1440 Hz, STANAG 4285 1800 Hz).

    Advanced:
    Search Range: how far from Carrier to search, either way. None is a tenth of the baud rate. Less is faster.
    Particles: more make fewer errors on long channels and large constellations, and take longer.
    Channel Output: the impulse response after the matched filter, one for every 16 symbols, at 81 delays half a symbol apart.

file_format: 1
