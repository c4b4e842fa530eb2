# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/generate. Edit the block's layout in generate/blocks, or its parameters.
id: pfeq_mimo_fading_channel
label: MIMO Fading Channel
category: '[Particle Filter Equalizers]/4 Channels and Sources'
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
  hide: ${ 'none' if sps != 1 else 'part' }
- id: profile
  label: Profile
  dtype: enum
  default: custom
  options: [custom, fixed, tu6, ra6, ht6, eq6, hf-low-quiet, hf-low-moderate, hf-low-disturbed, hf-mid-quiet, hf-mid-moderate, hf-mid-disturbed, hf-high-quiet, hf-high-moderate, hf-high-disturbed]
  option_labels: [Custom, Fixed gains, GSM typical urban, GSM rural area, GSM hilly terrain, GSM equalizer test, HF low latitude quiet, HF low latitude moderate, HF low latitude disturbed, HF mid latitude quiet, HF mid latitude moderate, HF mid latitude disturbed, HF high latitude quiet, HF high latitude moderate, HF high latitude disturbed]
- id: powers_db
  label: Path Powers (dB)
  dtype: real_vector
  default: '[0, 0]'
  hide: ${ 'all' if profile != 'custom' else 'none' }
- id: gains
  label: Path Gains
  dtype: raw
  default: '[0.8, 0.6j]'
  hide: ${ 'all' if profile != 'fixed' else 'none' }
- id: delays
  label: Path Delays (s)
  dtype: real_vector
  default: '[]'
  hide: ${ 'all' if not (profile in ('custom', 'fixed')) else 'none' if len(delays) else 'part' }
- id: spectrum
  label: Fading
  dtype: enum
  default: jakes
  options: [jakes, gaussian, ar, static]
  option_labels: [Jakes, Gaussian, Autoregressive, Static]
  hide: ${ 'all' if profile != 'custom' else 'none' }
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: samp_rate / 1000
  hide: ${ 'all' if not (profile.endswith('6') or (profile == 'custom' and spectrum in ('jakes', 'gaussian'))) else 'none' }
- id: ar
  label: AR Coefficients
  dtype: real_vector
  default: '[1.9602, -0.9701]'
  hide: ${ 'all' if not (profile == 'custom' and spectrum == 'ar') else 'none' }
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
  hide: ${ 'all' if noise_unit != 'snr_db' else 'none' }
- id: noise_variance
  label: Noise Variance
  dtype: real
  default: '0.01'
  hide: ${ 'all' if noise_unit != 'noise_variance' else 'none' }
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
  hide: ${ 'all' if noise_unit != 'snr_db' else 'part' }
- id: noise
  label: Noise
  category: Advanced
  dtype: enum
  default: gaussian
  options: [gaussian, mixture, laplace]
  option_labels: [Gaussian, Impulsive, Laplace]
  hide: ${ 'all' if not (noise_unit != 'none') else 'none' if noise != 'gaussian' else 'part' }
- id: impulse_probability
  label: Impulse Probability
  category: Advanced
  dtype: real
  default: '0.01'
  hide: ${ 'all' if not (noise == 'mixture' and noise_unit != 'none') else 'part' }
- id: impulse_db
  label: Impulse Level (dB)
  category: Advanced
  dtype: real
  default: '25'
  hide: ${ 'all' if not (noise == 'mixture' and noise_unit != 'none') else 'part' }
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
  hide: ${ 'all' if profile != 'custom' else 'none' if any(k_factor) else 'part' }
- id: direct_doppler
  label: Steady Ray Shift (share)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'all' if not (profile == 'custom' and any(k_factor)) else 'part' }
- id: drive_variance
  label: AR Drive Variance
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if not (profile == 'custom' and spectrum == 'ar') else 'part' }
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
  hide: ${ not (true_taps > 0) }
asserts:
- ${ 1 <= transmitters <= 8 }
- ${ 1 <= receivers <= 8 }
- ${ samp_rate > 0 }
- ${ 1 <= sps <= 1e+06 }
- ${ profile != 'custom' or all(-300 <= each <= 300 for each in powers_db) }
- ${ not (profile.endswith('6') or (profile == 'custom' and spectrum in ('jakes', 'gaussian'))) or 0 <= doppler }
- ${ noise_unit != 'snr_db' or -200 <= snr_db <= 400 }
- ${ noise_unit != 'noise_variance' or 0 <= noise_variance }
- ${ 0 <= true_taps <= 1.04858e+06 }
- ${ noise_unit != 'snr_db' or signal_power > 0 }
- ${ noise != 'mixture' or 0 <= impulse_probability <= 1 }
- ${ noise != 'mixture' or 0 <= impulse_db <= 120 }
- ${ profile == 'fixed' or 0 <= power }
- ${ profile != 'custom' or all(0 <= each for each in k_factor) }
- ${ profile != 'custom' or -1 <= direct_doppler <= 1 }
- ${ not (profile == 'custom' and spectrum == 'ar') or drive_variance is None or 0 <= drive_variance }
- ${ profile == 'fixed' or 0 <= burst_length }
- ${ 2 <= interpolator_taps <= 64 }
- ${ 0 <= seed }
- ${ not profile == 'custom' or 1 <= len(powers_db) <= 64 }
- ${ not profile == 'custom' or len(delays) in (0, len(powers_db)) }
- ${ min(delays, default=0) >= 0 }
- ${ max(delays, default=0) * samp_rate <= 16384 }
- ${ doppler <= samp_rate / 2 }
- ${ 1 <= len(ar) <= 3 }
- ${ interpolator_taps % 2 == 0 }
templates:
  imports: from gnuradio import pfeq
  make: |-
    pfeq.mimo_fading_channel(
        transmitters=${transmitters},
        receivers=${receivers},
        samp_rate=${samp_rate},
        sps=${sps},
    % if not profile in ('custom', 'fixed'):
        profile='${profile}',
    % endif
    % if profile == 'custom':
        powers_db=(${powers_db}),
    % endif
    % if profile == 'fixed':
        channel=${ ('[%s]' if isinstance(gains(), (int, float, complex)) else '(%s)') % gains },
    % endif
    % if profile in ('custom', 'fixed'):
        delays=list((${delays})) or None,
    % endif
    % if profile == 'custom' and spectrum not in ('ar', 'static'):
        spectrum='${spectrum}',
    % endif
    % if profile.endswith('6') or (profile == 'custom' and spectrum in ('jakes', 'gaussian')):
        doppler=${doppler},
    % endif
    % if profile == 'custom' and spectrum == 'ar':
        ar=(${ar}),
    % endif
    % if noise_unit == 'snr_db':
        snr_db=${snr_db},
    % endif
    % if noise_unit == 'noise_variance':
        noise_variance=${noise_variance},
    % endif
        true_taps=${true_taps},
    % if noise_unit == 'snr_db':
        signal_power=${signal_power},
    % endif
        noise='${noise}',
    % if noise == 'mixture':
        impulse_probability=${impulse_probability},
        impulse_db=${impulse_db},
    % endif
    % if not profile == 'fixed':
        power=${power},
    % endif
    % if profile == 'custom':
        k_factor=(${k_factor}),
        direct_doppler=${direct_doppler},
    % endif
    % if profile == 'custom' and spectrum == 'ar':
        drive_variance=${drive_variance},
    % endif
    % if not profile == 'fixed':
        burst_length=${burst_length},
        burst_tag=${burst_tag},
    % endif
        interpolator_taps=${interpolator_taps},
        seed=${seed},
    )
  callbacks:
  - |-
    % if profile.endswith('6') or (profile == 'custom' and spectrum in ('jakes', 'gaussian')):
    set_doppler(${doppler})
    % endif
  - |-
    % if noise_unit == 'snr_db':
    set_snr_db(${snr_db})
    % endif
  - |-
    % if noise_unit == 'noise_variance':
    set_noise_variance(${noise_variance})
    % endif
documentation: |-
  An independent Fading Channel from each transmitter to each receiver, with independent noise at each receiver. The tags of the first input go to every output.

  Es/N0 counts the energy of all the transmitters at one receiver: the noise variance is Transmitters * Samples per Symbol * Input Power * Total Path Power / 10^(Es/N0 / 10). Path Gains may be nested as [receiver][transmitter][path], and the true taps are in that order too.

  Transmitters: One input for each. From 1 to 8.
  Receivers: One output for each. From 1 to 8.
  Sample Rate: In hertz. At 1, delays are samples and the Doppler is cycles a sample.
  Samples per Symbol: Samples a symbol. From 1 to 1000000.
  Profile: A standard's paths. It also sets the defaults of the fading.
  Path Powers: The paths' relative powers. From -300 to 300.
  Path Gains: A fixed complex gain for each path, in place of powers and fading.
  Path Delays: In seconds, up to 16384 samples. By default the paths are one symbol apart.
  Fading: The Doppler spectrum. Static fading holds one random draw.
  Doppler: Jakes's largest shift, or the Gaussian's two-sigma spread, up to half of Sample Rate. 0, the default, holds one random draw.
  AR Coefficients: 1 to 3, one step a symbol.
  Es/N0: Es/N0 at each receiver. Without this or Noise Variance, there is no noise. From -200 to 400.
  Noise Variance: In place of Es/N0, the mean of |noise|^2 in each sample.
  True Taps: The length of the last output's vectors of true taps: at least tap_count, which True stands for. 0 leaves that output out. From 0 to 1048576. If it is too short, the error gives the length.

  Advanced:
  Input Power: The mean of |x|^2 at each input, for Es/N0. It is not measured.
  Noise: A mixture has impulses above the stated level. Laplace noise has independent parts.
  Impulse Probability: The share of samples that impulses hit. From 0 to 1.
  Impulse Level: How far above the noise they are. From 0 to 120.
  Total Path Power: The mean, of all paths.
  Rician K: Steady over scattered power, linear: the first path's, or a list. 0 is Rayleigh fading.
  Steady Ray Shift: The steady ray's shift as a share of Doppler. Its phase is random. From -1 to 1.
  AR Drive Variance: The variance that drives each AR path. Total Path Power then holds only at a burst's start.
  Burst Length: Samples after which the channel is drawn afresh; 0 is never.
  Burst Tag: At each tag with this key, the channel is drawn afresh.
  Interpolator Taps: The length of the filter for a path between samples. It must be even. From 2 to 64. Such a path delays the signal by half, less 1.
  Seed: Of the random numbers, if any are drawn.
file_format: 1
