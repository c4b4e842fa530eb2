// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/digital/decision_feedback_equalizer.h>
#include <gnuradio/digital/linear_equalizer.h>
#include <gnuradio/pfeq/trellis.h>
#include <volk/volk_alloc.hh>

#include <algorithm>

#include "binding.h"

namespace gr::pfeq {
namespace {

/// Runs one of GNU Radio's equalizer blocks on an array. Their own bindings cannot, and a flowgraph
/// for each run would exhaust the machine's shared memory.
template <class Block>
py::array_t<Complex> run_stock_equalizer(Block& block, const Array<Complex>& samples,
                                         const std::vector<unsigned>& training_starts) {
    const auto count = static_cast<unsigned>(samples.size()) / block.decimation();
    // The block's filter reads from the aligned address below its input. In the copy that the block
    // would make, that is the heap, where one NaN ruins the run and any shift changes its rounding.
    volk::vector<Complex> padded(block.history() - 1 + samples.size());
    std::copy_n(samples.data(), samples.size(), padded.begin() + block.history() - 1);
    py::array_t<Complex> symbols(count);
    Complex* output = symbols.mutable_data();
    const unsigned used = count * block.decimation();
    without_gil([&] { block.equalize(padded.data(), output, used, count, training_starts, true); });
    return symbols;
}

/// New taps take effect in the next work(), which then returns without touching its streams.
void set_stock_taps(digital::linear_equalizer& block, const std::vector<Complex>& taps) {
    block.set_taps(taps);
    gr_vector_const_void_star inputs(1);
    gr_vector_void_star outputs(1);
    block.work(0, inputs, outputs);
}

void bind_baselines(py::module_& module) {
    py::class_<LmsTracking>(module, "LmsTracking")
        .def(py::init<std::vector<Complex>, double, double, bool>(), py::arg("taps"),
             py::arg("step"), py::arg("noise_variance"), py::arg("shared_taps"));
    module.def("make_trellis",
               [](const Modulation& alphabet, const decltype(TrellisConfig::tracking)& tracking,
                  int sps, int states, int lag, const std::string& simd) {
                   return make_equalizer(TrellisConfig{alphabet, tracking, sps, states, lag, simd});
               });
    module.def("set_stock_taps", &set_stock_taps);
    module.def("run_stock_equalizer", &run_stock_equalizer<digital::linear_equalizer>);
    module.def("run_stock_equalizer", &run_stock_equalizer<digital::decision_feedback_equalizer>);
}

const Binding baselines(Binding::kClasses, bind_baselines);

}  // namespace
}  // namespace gr::pfeq
