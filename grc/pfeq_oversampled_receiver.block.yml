id: pfeq_oversampled_receiver
label: Oversampled Receiver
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
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: baud
    label: Baud Rate (Hz)
    dtype: real
    default: '2400'
-   id: carrier
    label: Carrier (Hz)
    dtype: real
    default: '0'
-   id: sps
    label: Output Samples per Symbol
    dtype: int
    default: '2'
-   id: filter
    label: Filter
    dtype: enum
    default: matched
    options: [matched, lowpass]
    option_labels: [Matched, Low-pass]
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'none' if filter == 'matched' else 'all' }
-   id: level_control
    label: Level Control
    dtype: bool
    default: 'True'
    hide: part
-   id: remove_dc
    label: Remove DC
    category: Advanced
    dtype: bool
    default: 'False'
    hide: part
-   id: passband
    label: Passband (Hz)
    category: Advanced
    dtype: raw
    default: None
    hide: ${ 'part' if filter == 'lowpass' else 'all' }

asserts:
- ${ 0 < baud <= samp_rate <= 1e6 * baud }
- ${ abs(carrier) <= samp_rate / 2 }
- ${ 1 <= sps <= 64 }
- ${ 0 <= rolloff <= 1 }

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   domain: stream
    dtype: complex

templates:
    imports: from gnuradio import pfeq
    make: |-
        pfeq.oversampled_receiver(
            ${samp_rate},
            ${baud},
            real_input=${type == 'float'},
            carrier=${carrier},
            sps=${sps},
            filter='${filter}',
        % if filter == 'matched':
            rolloff=${rolloff},
        % else:
            passband=${passband},
        % endif
            level_control=${level_control},
            remove_dc=${remove_dc})
    callbacks:
    - set_carrier(${carrier})

documentation: |-
    Shifts a signal to 0 Hz, filters it, and resamples it to a few samples a symbol, ready for an equalizer. The sample rate need not be a multiple of the baud rate. The filters' delay does not show, tags keep their times, and samples that are NaN or infinite count as zero.

    It does not follow the carrier or the symbol clock. The Blind Receiver and the Frame Receiver do, and have this block's work built in.

    Carrier: the middle of the signal's spectrum in the input.
    Filter: Matched is a root raised cosine. Low-pass is as wide as the output rate, and so leaves the noise white.
    Level Control: holds the output's mean power at 1, over about 300 symbols.

    Advanced:
    Remove DC: subtracts the input's mean.
    Passband: narrows the low-pass, which stays flat over this width around the carrier.

file_format: 1
