# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_frame_receiver
label: Frame Receiver
category: '[Particle Filter Equalizers]/1 Receivers'
flags: [python]
parameters:
- id: type
  label: Input Type
  dtype: enum
  default: complex
  options: [complex, float]
  option_labels: [Complex (I/Q), Float (audio)]
  hide: part
- id: waveform
  label: Waveform
  dtype: enum
  default: hfdl
  options: [hfdl, mil-188-110a, stanag-4285, file]
  option_labels: [HFDL, MIL-188-110A, STANAG 4285, From a file]
- id: path
  label: Waveform File
  dtype: file_open
  hide: ${ 'all' if waveform != 'file' else 'none' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: carrier
  label: Carrier (Hz)
  dtype: raw
  default: None
- id: sideband
  label: Sideband
  dtype: enum
  default: upper
  options: [upper, lower]
  option_labels: [Upper, Lower]
  hide: part
- id: mode
  label: Mode
  dtype: string
  hide: part
- id: characters
  label: Start-Stop Characters
  dtype: string
  hide: part
- id: iterations
  label: Turbo Iterations
  category: Advanced
  dtype: int
  default: '12'
  hide: part
- id: max_offset
  label: Search Range (Hz)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- id: particles
  label: Particles
  category: Advanced
  dtype: int
  default: '16'
  hide: part
- id: length_tag
  label: Length Tag
  category: Advanced
  dtype: string
  default: packet_len
  hide: part
- id: show_channel
  label: Channel Output
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hide, Show]
  hide: part
inputs:
- domain: stream
  dtype: ${ type }
outputs:
- label: symbols
  domain: stream
  dtype: complex
  optional: true
- label: bits
  domain: stream
  dtype: byte
  optional: true
- label: llr
  domain: stream
  dtype: float
  optional: true
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ 81 }
  optional: true
  hide: ${ not show_channel }
- id: frames
  domain: message
  optional: true
- id: payloads
  domain: message
  optional: true
asserts:
- ${ samp_rate > 0 }
- ${ 1 <= iterations <= 100 }
- ${ max_offset is None or 0 <= max_offset }
- ${ 1 <= particles <= 4096 }
- ${ len(length_tag) > 0 }
- ${ carrier is None or abs(carrier) <= samp_rate / 2 }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.frame_receiver(
        real_input=${type == 'float'},
    % if not waveform == 'file':
        waveform='${waveform}',
    % endif
    % if waveform == 'file':
        waveform=${path},
    % endif
        samp_rate=${samp_rate},
        carrier=${carrier},
        sideband='${sideband}',
        mode=${mode},
        characters=${characters},
        iterations=${iterations},
        max_offset=${max_offset},
        particles=${particles},
        length_tag=${length_tag},
    )
  callbacks:
  - set_carrier(${carrier})
documentation: |-
  Takes a radio's samples at any rate, finds the frames of a waveform by their known symbols, and gives out their data. It learns the timing, the carrier, the paths, the fading and the noise by itself. Nothing comes out between frames.

  Connect any of the outputs: symbols (posterior means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them). They are tagged streams. A frame's first item also has the tags time, carrier, snr_db, doppler, delay_spread, missing and, if the waveform has several, variant. The frames port has those and the soft bits as a PDU.

  The payloads port has the decoded bytes as PDUs: a packet, or the next piece of a message.

  Input Type: Complex samples, or real ones as from a sound card.
  Waveform File: A few lines with the baud rate, the pulse, the modulation and the known symbols. See docs/formats/waveform.md.
  Sample Rate: Samples a second.
  Carrier: The middle of the signal in the input. By default 0 for I/Q, and the waveform's for audio.
  Sideband: Lower is for a mirrored spectrum.
  Mode: Such as 600-long. A receiver finds it by itself.
  Start-Stop Characters: Such as 8N1 or 5N2, for start-stop text.

  Advanced:
  Turbo Iterations: The most passes of equalizer and decoder. From 1 to 100.
  Search Range: How far from Carrier to search: by default a tenth of the baud rate, at most a quarter. Less is faster.
  Particles: The survivors of the search, by default 16. From 1 to 4096.
  Length Tag: The key of the tag that gives each frame's length.
  Channel Output: The response after the matched filter, every 16 symbols, at 81 delays half a symbol apart.
file_format: 1
