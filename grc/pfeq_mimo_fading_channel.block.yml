# SPDX-License-Identifier: GPL-3.0-or-later
id: pfeq_mimo_fading_channel
label: MIMO Fading Channel
category: '[Particle Filter Equalizers]'
flags: [python]

parameters:
- id: transmitters
  label: Transmitters
  dtype: int
  default: '2'
  hide: part
- id: receivers
  label: Receivers
  dtype: int
  default: '2'
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: sps
  label: Samples per Symbol
  dtype: real
  default: '1'
  hide: ${ 'part' if sps == 1 else 'none' }
- id: profile
  label: Profile
  dtype: enum
  default: custom
  options: [custom, fixed, tu6, ra6, ht6, eq6, hf-low-quiet, hf-low-moderate, hf-low-disturbed,
    hf-mid-quiet, hf-mid-moderate, hf-mid-disturbed, hf-high-quiet, hf-high-moderate,
    hf-high-disturbed]
  option_labels: [Custom, Fixed gains, GSM typical urban, GSM rural area, GSM hilly terrain,
    GSM equalizer test, HF low latitude quiet, HF low latitude moderate, HF low latitude disturbed,
    HF mid latitude quiet, HF mid latitude moderate, HF mid latitude disturbed,
    HF high latitude quiet, HF high latitude moderate, HF high latitude disturbed]
- id: powers_db
  label: Path Powers (dB)
  dtype: real_vector
  default: '[0, 0]'
  hide: ${ 'none' if profile == 'custom' else 'all' }
- id: gains
  label: Path Gains
  dtype: raw
  default: '[0.8, 0.6j]'
  hide: ${ 'none' if profile == 'fixed' else 'all' }
- id: delays
  label: Path Delays (s)
  dtype: real_vector
  default: '[]'
  hide: ${ ('none' if delays else 'part') if profile in ('custom', 'fixed') else 'all' }
- id: spectrum
  label: Fading
  dtype: enum
  default: jakes
  options: [jakes, gaussian, ar, static]
  option_labels: [Jakes, Gaussian, Autoregressive, Static]
  hide: ${ 'none' if profile == 'custom' else 'all' }
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: samp_rate / 1000
  hide: ${ 'none' if profile.endswith('6') or (profile == 'custom' and spectrum in ('jakes', 'gaussian')) else 'all' }
- id: ar
  label: AR Coefficients
  dtype: real_vector
  default: '[1.9602, -0.9701]'
  hide: ${ 'none' if profile == 'custom' and spectrum == 'ar' else 'all' }
- id: noise_unit
  label: Noise Level
  dtype: enum
  default: snr_db
  options: [snr_db, noise_variance, none]
  option_labels: [Es/N0, Variance, No noise]
  hide: part
- id: snr_db
  label: Es/N0 (dB)
  dtype: real
  default: '20'
  hide: ${ 'none' if noise_unit == 'snr_db' else 'all' }
- id: noise_variance
  label: Noise Variance
  dtype: real
  default: '0.01'
  hide: ${ 'none' if noise_unit == 'noise_variance' else 'all' }
- id: true_taps
  label: True Taps (length)
  dtype: int
  default: '0'
  hide: part
- id: signal_power
  label: Input Power
  category: Advanced
  dtype: real
  default: '1'
  hide: ${ 'part' if noise_unit == 'snr_db' else 'all' }
- id: noise
  label: Noise Distribution
  category: Advanced
  dtype: enum
  default: gaussian
  options: [gaussian, mixture, laplace]
  option_labels: [Gaussian, Impulsive, Laplace]
  hide: ${ 'all' if noise_unit == 'none' else 'part' if noise == 'gaussian' else 'none' }
- id: impulse_probability
  label: Impulse Probability
  category: Advanced
  dtype: real
  default: '0.01'
  hide: ${ 'part' if noise == 'mixture' and noise_unit != 'none' else 'all' }
- id: impulse_db
  label: Impulse over Floor (dB)
  category: Advanced
  dtype: real
  default: '25'
  hide: ${ 'part' if noise == 'mixture' and noise_unit != 'none' else 'all' }
- id: power
  label: Total Path Power
  category: Advanced
  dtype: real
  default: '1'
  hide: ${ 'all' if profile == 'fixed' else 'part' }
- id: k_factor
  label: Rician K (linear)
  category: Advanced
  dtype: real_vector
  default: '[0]'
  hide: ${ ('none' if any(k_factor) else 'part') if profile == 'custom' else 'all' }
- id: direct_doppler
  label: Steady Ray Shift (share)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'part' if profile == 'custom' and any(k_factor) else 'all' }
- id: drive_variance
  label: AR Drive Variance
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if profile == 'custom' and spectrum == 'ar' else 'all' }
- id: burst_length
  label: Burst Length (samples)
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'all' if profile == 'fixed' else 'none' if burst_length else 'part' }
- id: burst_tag
  label: Burst Tag
  category: Advanced
  dtype: string
  default: ''
  hide: ${ 'all' if profile == 'fixed' else 'none' if burst_tag else 'part' }
- id: interpolator_taps
  label: Interpolator Taps
  category: Advanced
  dtype: int
  default: '16'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ transmitters }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ receivers }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ max(receivers * transmitters * true_taps, 1) }
  optional: true
  hide: ${ true_taps <= 0 }

asserts:
- ${ 1 <= transmitters <= 8 }
- ${ 1 <= receivers <= 8 }
- ${ samp_rate > 0 }
- ${ sps >= 1 }
- ${ profile != 'custom' or 1 <= len(powers_db) <= 64 }
- ${ profile != 'custom' or len(delays) in (0, len(powers_db)) }
- ${ min(delays, default=0) >= 0 }
- ${ max(delays, default=0) * samp_rate <= 16384 }
- ${ 0 <= doppler <= samp_rate / 2 }
- ${ 1 <= len(ar) <= 3 }
- ${ noise_variance >= 0 }
- ${ signal_power > 0 }
- ${ power >= 0 }
- ${ 0 <= impulse_probability <= 1 }
- ${ 0 <= impulse_db <= 120 }
- ${ min(k_factor, default=0) >= 0 }
- ${ -1 <= direct_doppler <= 1 }
- ${ burst_length >= 0 }
- ${ interpolator_taps in range(2, 65, 2) }
- ${ true_taps >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.mimo_fading_channel(
        transmitters=${transmitters},
        receivers=${receivers},
        samp_rate=${samp_rate},
        sps=${sps},
    % if profile in ('custom', 'fixed'):
        delays=list(${delays}) or None,
    % else:
        profile="${profile}",
    % endif
    % if profile == 'fixed':
        gains=${gains},
    % else:
        power=${power},
        burst_length=${burst_length},
        burst_tag=${burst_tag},
    % endif
    % if profile == 'custom':
        powers_db=${powers_db},
        k_factor=${k_factor},
        direct_doppler=${direct_doppler},
    % if spectrum == 'ar':
        ar=${ar},
        drive_variance=${drive_variance},
    % elif spectrum != 'static':
        spectrum="${spectrum}",
        doppler=${doppler},
    % endif
    % elif profile.endswith('6'):
        doppler=${doppler},
    % endif
    % if noise_unit == 'snr_db':
        snr_db=${snr_db},
        signal_power=${signal_power},
    % elif noise_unit == 'noise_variance':
        noise_variance=${noise_variance},
    % endif
        noise="${noise}",
    % if noise == 'mixture':
        impulse_probability=${impulse_probability},
        impulse_db=${impulse_db},
    % endif
        interpolator_taps=${interpolator_taps},
        true_taps=${true_taps},
        seed=${seed})
  callbacks:
  - ${ 'set_doppler(%s)' % doppler if profile.endswith('6') or (profile == 'custom' and spectrum in ('jakes', 'gaussian')) else '' }
  - ${ 'set_snr_db(%s)' % snr_db if noise_unit == 'snr_db' else '' }
  - ${ 'set_noise_variance(%s)' % noise_variance if noise_unit == 'noise_variance' else '' }

documentation: |-
  An independent Fading Channel from each transmitter to each receiver, with independent noise at each receiver. The parameters are those of the Fading Channel block.

  Es/N0 counts the energy of all the transmitters at one receiver: the noise variance is Transmitters * Samples per Symbol * Input Power * Total Path Power / 10^(Es/N0 / 10).

  Fixed Path Gains are nested lists, as [receiver][transmitter][path]. True Taps above 0 shows the taps output, whose vectors are [receiver][transmitter][True Taps].

  The tags of the first input go to every output.

file_format: 1
