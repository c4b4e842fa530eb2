// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/bootstrap.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

py::object estimate(const Array<Complex>& samples, const std::vector<Complex>& symbols,
                    const Training& training) {
    const size_t count = samples.size();
    if (symbols.empty() || count == 0 || count % symbols.size() != 0) {
        throw py::value_error("the samples must be a whole number for each training symbol");
    }
    const auto channel = estimate_channel(samples.data(), symbols,
                                          static_cast<int>(count / symbols.size()), training);
    if (!channel) return py::none();
    return py::make_tuple(to_array(channel->taps), channel->noise_variance);
}

void bind_bootstrap(py::module_& module) {
    py::enum_<BootstrapProposal>(module, "BootstrapProposal")
        .value("prior", BootstrapProposal::prior)
        .value("counting", BootstrapProposal::counting)
        .value("rejection", BootstrapProposal::rejection);
    py::class_<BootstrapConfig>(module, "BootstrapConfig")
        .def(py::init<Modulation, BootstrapProposal, Resampling, bool,
                      std::optional<PrefilterCriterion>, int, bool, uint64_t, int, int, int,
                      std::string>());
    py::class_<Training>(module, "Training").def(py::init<int, bool, double, int>());
    module.def("make_bootstrap",
               py::overload_cast<const BootstrapConfig&, const KnownTaps&>(&make_equalizer));
    module.def("make_bootstrap",
               py::overload_cast<const BootstrapConfig&, const Training&>(&make_equalizer));
    module.def("make_kalman_equalizer", &make_kalman_equalizer);
    module.def("estimate_channel", &estimate);
}

const Binding bootstrap(Binding::kClasses, bind_bootstrap);

}  // namespace
}  // namespace gr::pfeq
