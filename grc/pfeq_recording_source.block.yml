# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_recording_source
label: Recording Source
category: '[Particle Filter Equalizers]/4 Channels and Sources'
flags: [python]
parameters:
- id: path
  label: File
  dtype: file_open
- id: format
  label: Format
  dtype: enum
  default: auto
  options: [auto, wav, flac, ogg, mp3, aiff, au, caf, w64, sound, sigmf, cf32, cs16, cs8, cu8, f32, s16]
  option_labels: [By header or extension, WAV, FLAC, Ogg, MP3, AIFF, AU, CAF, W64, Another sound format, SigMF, Complex float32, Complex int16, Complex int8 (HackRF), Complex uint8 (rtl_sdr), Real float32, Real int16]
  hide: ${ 'none' if format != 'auto' else 'part' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
- id: channels
  label: Two Channels Are
  category: Advanced
  dtype: enum
  default: auto
  options: [auto, iq, left, right]
  option_labels: ['Audio if alike, else I/Q', I/Q, Audio on the left, Audio on the right]
  hide: ${ 'all' if not (format not in ('sigmf', 'cf32', 'cs16', 'cs8', 'cu8', 'f32', 's16')) else 'part' }
- id: swap_iq
  label: Swap I and Q
  category: Advanced
  dtype: bool
  default: 'False'
  hide: part
outputs:
- domain: stream
  dtype: complex
asserts:
- ${ 0.001 <= samp_rate }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.recording_source(
        path=${path},
    % if format != 'auto':
        format='${format}',
    % endif
        samp_rate=${samp_rate},
        repeat=${repeat},
        channels='${channels}',
        swap_iq=${swap_iq},
    )
  callbacks:
  - set_repeat(${repeat})
documentation: |-
  Plays a sound file, or a SigMF or raw recording, as complex samples, with full scale at 1. Audio comes out in the real part. Follow it with a Throttle to play in real time.

  Format: By default the header tells, or else the extension.
  Sample Rate: Nothing is resampled: if the file states another rate, a warning names it.
  Repeat: Starts over at the end.

  Advanced:
  Two Channels Are: What two channels hold. By default a sound file's are audio if they are alike, else I/Q.
  Swap I and Q: Exchanges I and Q, which mirrors the spectrum.
file_format: 1
