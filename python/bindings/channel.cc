// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/fading_block.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

/// From (transmitters, time) to (receivers, time) and (time, receivers, transmitters, taps).
py::tuple fade(FadingChannel& channel, const Array<Complex>& samples, bool true_taps) {
    const py::ssize_t transmitters = channel.transmitters(), receivers = channel.receivers();
    if (samples.ndim() != 2 || samples.shape(0) != transmitters) {
        throw std::invalid_argument("samples must have one row for each transmitter");
    }
    const py::ssize_t count = samples.shape(1), length = channel.tap_count();
    Array<Complex> faded({receivers, count});
    Array<Complex> taps({true_taps ? count : 0, receivers, transmitters, length});
    const Complex* inputs[kMaxChannelAntennas];
    Complex* outputs[kMaxChannelAntennas];
    for (int t = 0; t < transmitters; ++t) inputs[t] = samples.data() + t * count;
    for (int r = 0; r < receivers; ++r) outputs[r] = faded.mutable_data() + r * count;
    Complex* const tap_rows = true_taps ? taps.mutable_data() : nullptr;
    without_gil([&] { channel.process(inputs, outputs, count, tap_rows, channel.tap_count()); });
    return py::make_tuple(faded, taps);
}

/// pfeq.channels checks and converts the settings, and names them as the C++ fields are named.
std::shared_ptr<FadingChannel> make_channel(const py::kwargs& settings) {
    const auto read = [&](const char* name, auto& field) {
        field = settings[name].cast<std::decay_t<decltype(field)>>();
    };
    FadingChannelConfig config;
    config.paths.clear();
    for (const py::handle path : settings["paths"]) {
        const auto values = path.cast<std::vector<double>>();
        config.paths.push_back({values.at(0), values.at(1), values.at(2)});
    }
    config.fading.spectrum = static_cast<Spectrum>(settings["spectrum"].cast<int>());
    read("doppler", config.fading.doppler);
    read("direct_doppler", config.fading.direct_doppler);
    read("ar", config.fading.ar);
    read("ar_samples", config.fading.ar_samples);
    read("drive_variance", config.fading.drive_variance);
    read("burst_length", config.fading.burst_length);
    read("gains", config.gains);
    config.noise.kind = static_cast<NoiseKind>(settings["noise"].cast<int>());
    read("noise_variance", config.noise.variance);
    read("impulse_probability", config.noise.impulse_probability);
    read("impulse_ratio", config.noise.impulse_ratio);
    read("transmitters", config.transmitters);
    read("receivers", config.receivers);
    read("interpolator_taps", config.interpolator_taps);
    read("seed", config.seed);
    read("simd", config.simd);
    return std::make_shared<FadingChannel>(config);
}

void bind_channel(py::module_& module) {
    module.attr("MAX_PATHS") = kMaxPaths;
    module.attr("MAX_PATH_DELAY") = kMaxPathDelay;
    module.attr("MAX_CHANNEL_ANTENNAS") = kMaxChannelAntennas;

    py::class_<FadingChannel, std::shared_ptr<FadingChannel>>(module, "FadingChannel")
        .def(py::init(&make_channel))
        .def("tap_count", &FadingChannel::tap_count)
        .def("delay", &FadingChannel::delay)
        .def("tap_powers", &FadingChannel::tap_powers)
        .def("process", &fade)
        .def("new_burst", &FadingChannel::new_burst)
        .def("set_doppler", &FadingChannel::set_doppler)
        .def("set_noise_variance", &FadingChannel::set_noise_variance);

    py::class_<FadingBlock, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<FadingBlock>>(module, "FadingBlock")
        .def(py::init(&gnuradio::make_block_sptr<FadingBlock, const std::shared_ptr<FadingChannel>&,
                                                 const int&, const std::string&>))
        .def("set_doppler", &FadingBlock::set_doppler, Released())
        .def("set_noise_variance", &FadingBlock::set_noise_variance, Released());
}

const Binding fading_channel(Binding::kBlocks, bind_channel);

}  // namespace
}  // namespace gr::pfeq
