// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>
#include <pmt/pmt.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::pfeq {

inline double snr_db(const ChannelEstimate& found) {
    const double power = std::accumulate(found.tap_powers.begin(), found.tap_powers.end(), 0.0);
    return 10 * std::log10(power / found.noise_variance);
}

/// A dictionary with the fields of Python's `Estimate`, in hertz, seconds and decibels.
inline pmt::pmt_t estimate_message(const ChannelEstimate& found, double baud) {
    double power = 0, first_moment = 0, second_moment = 0;
    for (size_t delay = 0; delay < found.tap_powers.size(); ++delay) {
        power += found.tap_powers[delay];
        first_moment += found.tap_powers[delay] * delay;
        second_moment += found.tap_powers[delay] * delay * delay;
    }
    const double variance = second_moment / power - std::pow(first_moment / power, 2);
    const std::pair<const char*, pmt::pmt_t> fields[] = {
        {"symbol", pmt::from_uint64(found.symbol)},
        {"locked", pmt::from_bool(found.locked)},
        {"snr_db", pmt::from_double(snr_db(found))},
        {"noise_variance", pmt::from_double(found.noise_variance)},
        {"doppler_hz", pmt::from_double(found.doppler * baud)},
        {"taps", pmt::from_long(found.tap_powers.size())},
        {"tap_powers", pmt::init_f64vector(found.tap_powers.size(), found.tap_powers)},
        {"delay_spread_s", pmt::from_double(std::sqrt(std::max(0.0, variance)) / baud)},
        {"carrier_offset_hz", pmt::from_double(found.frequency * baud)},
        {"clock_error_ppm", pmt::from_double(found.clock_error * 1e6)}};
    pmt::pmt_t message = pmt::make_dict();
    for (const auto& [key, value] : fields) message = pmt::dict_add(message, pmt::mp(key), value);
    return message;
}

}  // namespace gr::pfeq
