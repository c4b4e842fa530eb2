id: pfeq_recording_source
label: Recording Source
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: format
    label: Format
    dtype: enum
    default: auto
    options: [auto, wav, flac, sigmf, cf32, cs16, cs8, cu8, f32, s16]
    option_labels: [By header or extension, WAV, FLAC, SigMF, Complex float32, Complex int16,
        Complex int8 (HackRF), Complex uint8 (rtl_sdr), Real float32, Real int16]
    hide: ${ 'part' if format == 'auto' else 'none' }
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
-   id: channels
    label: Two Channels Are
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, iq, left, right]
    option_labels: ['Audio if alike, else I/Q', I/Q, Audio on the left, Audio on the right]
    hide: ${ 'part' if format in ('auto', 'wav', 'flac') else 'all' }
-   id: swap_iq
    label: Swap I and Q
    category: Advanced
    dtype: bool
    default: 'False'
    hide: part

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ samp_rate > 0 }

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.recording_source(
            ${path},
            format=${'None' if format == 'auto' else repr(str(format))},
            samp_rate=${samp_rate},
            channels='${channels}',
            swap_iq=${swap_iq},
            repeat=${repeat})
    callbacks:
    - set_repeat(${repeat})

documentation: |-
    Plays a WAV, FLAC, SigMF or raw recording as complex samples, with full scale at 1. Audio comes
    out in the real part. Follow it with a Throttle to play in real time.

    Sample Rate is the flowgraph's. Nothing is resampled: if the file states another rate, you get
    a warning that names it.

file_format: 1
