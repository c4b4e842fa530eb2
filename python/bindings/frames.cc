// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/frame_kernels.h>

#include <algorithm>

#include "binding.h"

namespace gr::pfeq {
namespace {

ModalSignal view(const Array<Complex>& samples, const Array<float>& weights,
                 const Array<Complex>& symbols, const Array<Complex>& modes, int spacing) {
    check_shapes(modes.ndim() == 2 && modes.size() > 0 && modes.shape(1) % 2 == 0 && spacing > 0);
    const ModalSignal signal{samples.data(),
                             weights.data(),
                             symbols.data(),
                             modes.data(),
                             static_cast<int>(symbols.size()),
                             static_cast<int>(modes.shape(0)),
                             static_cast<int>(modes.shape(1) / 2),
                             spacing};
    check_shapes(signal.count > 0 && weights.size() == signal.rows() &&
                 samples.size() == 2 * weights.size());
    return signal;
}

GainSmoother* new_smoother(const Array<Complex>& samples, const Array<float>& weights,
                           const Array<Complex>& symbols, const Array<Complex>& modes, int spacing,
                           const Array<float>& symbol_variances) {
    const ModalSignal signal = view(samples, weights, symbols, modes, spacing);
    check_shapes(symbol_variances.size() == signal.rows());
    return without_gil([&] { return new GainSmoother(signal, symbol_variances.data()); });
}

/// The gains, their variances and the residual.
py::tuple posterior(const GainSmoother& smoother) {
    const auto [gains, variances, residual] = without_gil(
        [&] { return std::tuple(smoother.gains(), smoother.variances(), smoother.residual()); });
    return py::make_tuple(to_array(gains), to_array(variances), to_array(residual));
}

Unknowns unknowns_of(const ModalSignal& signal, const Array<Complex>& gains,
                     const Array<int32_t>& positions, const Array<Complex>& factors, bool real,
                     double precision) {
    const int count = static_cast<int>(positions.size());
    const int32_t* places = positions.data();
    check_shapes(gains.size() == signal.knots() * signal.rank && factors.size() == count &&
                 count > 0 && std::is_sorted(places, places + count) && places[0] >= 0 &&
                 places[count - 1] < signal.count);
    return {places, factors.data(), count, real, precision};
}

py::tuple causal(const Array<Complex>& samples, const Array<float>& weights,
                 const Array<Complex>& symbols, const Array<Complex>& modes, int spacing,
                 const Array<Complex>& gains, const Array<int32_t>& positions,
                 const Array<Complex>& factors, bool real, double precision) {
    const ModalSignal signal = view(samples, weights, symbols, modes, spacing);
    const Unknowns unknowns = unknowns_of(signal, gains, positions, factors, real, precision);
    const auto channel = without_gil([&] { return make_causal(signal, gains.data(), unknowns); });
    return py::make_tuple(to_array(channel.samples), to_array(channel.taps));
}

SoftCanceller* new_canceller(const Array<Complex>& samples, const Array<float>& weights,
                             const Array<Complex>& symbols, const Array<Complex>& modes,
                             int spacing, const Array<Complex>& gains,
                             const Array<int32_t>& positions, const Array<Complex>& factors,
                             bool real) {
    const ModalSignal signal = view(samples, weights, symbols, modes, spacing);
    const Unknowns unknowns = unknowns_of(signal, gains, positions, factors, real, 0);
    return without_gil([&] { return new SoftCanceller(signal, gains.data(), unknowns); });
}

py::tuple cancel(const SoftCanceller& canceller, const Array<Complex>& means,
                 const Array<float>& variances) {
    check_shapes(means.size() == canceller.size() && variances.size() == canceller.size());
    const auto left = without_gil([&] { return canceller.cancel(means.data(), variances.data()); });
    return py::make_tuple(to_array(left.matched), to_array(left.precisions));
}

py::array blocks(const Array<Complex>& samples, const Array<Complex>& symbols,
                 const Array<int32_t>& bounds, int delays) {
    const std::vector<int32_t> edges(bounds.data(), bounds.data() + bounds.size());
    check_shapes(edges.size() > 1 && edges[0] >= 0 && std::is_sorted(edges.begin(), edges.end()) &&
                 edges.back() > 0 && edges.back() <= symbols.size() && delays > 0 &&
                 2 * (edges.back() - 1) + delays <= samples.size());
    return to_array(correlate_blocks(samples.data(), symbols.data(), edges, delays));
}

py::array taps(const Array<Complex>& samples, const Array<float>& values) {
    check_shapes(values.size() > 0);
    const std::vector<float> filter(values.data(), values.data() + values.size());
    return to_array(correlate_taps(samples.data(), static_cast<size_t>(samples.size()), filter));
}

py::array_t<float> powers(const Array<Complex>& values) {
    py::array_t<float> result(values.size());
    write_powers(values.data(), static_cast<size_t>(values.size()), result.mutable_data());
    return result;
}

void bind_frames(py::module_& module) {
    py::class_<GainSmoother>(module, "GainSmoother")
        .def(py::init(&new_smoother))
        .def("solve", &GainSmoother::solve, Released())
        .def("posterior", &posterior);
    py::class_<SoftCanceller>(module, "SoftCanceller")
        .def(py::init(&new_canceller))
        .def("cancel", &cancel);
    module.def("powers", &powers);
    module.def("make_causal", &causal);
    module.def("correlate_blocks", &blocks);
    module.def("correlate_taps", &taps);
}

const Binding frames(Binding::kCore, bind_frames);

}  // namespace
}  // namespace gr::pfeq
