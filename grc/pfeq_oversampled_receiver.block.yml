# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_oversampled_receiver
label: Oversampled Receiver
category: '[Particle Filter Equalizers]/4 Channels and Sources'
flags: [python]
parameters:
- id: type
  label: Input Type
  dtype: enum
  default: complex
  options: [complex, float]
  option_labels: [Complex (I/Q), Float (audio)]
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: baud
  label: Baud Rate (Hz)
  dtype: real
  default: '2400'
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: '0'
- id: sps
  label: Output Samples per Symbol
  dtype: int
  default: '2'
- id: filter
  label: Filter
  dtype: enum
  default: matched
  options: [matched, lowpass]
  option_labels: [Matched, Low-pass]
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: ${ 'all' if filter != 'matched' else 'none' }
- id: level_control
  label: Level Control
  dtype: bool
  default: 'True'
  hide: part
- id: remove_dc
  label: Remove DC
  category: Advanced
  dtype: bool
  default: 'False'
  hide: part
- id: passband
  label: Passband (Hz)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if filter != 'lowpass' else 'part' }
inputs:
- domain: stream
  dtype: ${ type }
outputs:
- domain: stream
  dtype: complex
asserts:
- ${ samp_rate > 0 }
- ${ baud > 0 }
- ${ 1 <= sps <= 64 }
- ${ filter != 'matched' or 0 <= rolloff <= 1 }
- ${ filter != 'lowpass' or passband is None or passband > 0 }
- ${ baud <= samp_rate <= 1e6 * baud }
- ${ abs(carrier) <= samp_rate / 2 }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.oversampled_receiver(
        real_input=${type == 'float'},
        samp_rate=${samp_rate},
        baud=${baud},
        carrier=${carrier},
        sps=${sps},
        filter='${filter}',
    % if filter == 'matched':
        rolloff=${rolloff},
    % endif
        level_control=${level_control},
        remove_dc=${remove_dc},
    % if filter == 'lowpass':
        passband=${passband},
    % endif
    )
  callbacks:
  - set_carrier(${carrier})
documentation: |-
  Shifts a signal to 0 Hz, filters it, and resamples it to a few samples a symbol, ready for an equalizer. The sample rate need not be a multiple of the baud rate. The filters' delay does not show, tags keep their times, and samples that are NaN or infinite count as zero.

  It does not follow the carrier or the symbol clock. The Blind Receiver and the Frame Receiver do, and have this block's work built in.

  Input Type: Complex samples, or real ones as from a sound card.
  Sample Rate: Samples a second.
  Baud Rate: Symbols a second.
  Carrier: The middle of the signal's spectrum in the input, in hertz.
  Output Samples per Symbol: Output samples a symbol. From 1 to 64.
  Filter: A root raised cosine, or a low-pass as wide as the output rate, which leaves the noise white. Both have a gain of 1.
  Roll-off: That of the sender's root-raised-cosine pulse. From 0 to 1.
  Level Control: Holds the output's mean power at 1, over about 300 symbols.

  Advanced:
  Remove DC: Subtracts the input's mean.
  Passband: Narrows the low-pass, which stays flat over this many hertz around the carrier.
file_format: 1
