// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/self_tuning.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

/// In cycles a symbol: what a frequency loop before the equalizer may have left.
constexpr double kLargestOffset = 0.05;

using Search = decltype(SelfTuningConfig::search);

std::shared_ptr<Equalizer> make_self_tuning(const FilterConfig& filter, const Search& search,
                                            int max_taps, bool equal_taps,
                                            const std::vector<double>& tap_powers,
                                            std::optional<double> noise_variance,
                                            const std::vector<double>& ar) {
    return make_equalizer(SelfTuningConfig{filter, search, max_taps, equal_taps, tap_powers,
                                           noise_variance, ar, kLargestOffset});
}

void bind_self_tuning(py::module_& module) {
    module.attr("MOST_SURVIVORS") = kMostSurvivors;
    module.def("make_self_tuning", &make_self_tuning, py::arg("filter"), py::arg("search"),
               py::arg("max_taps"), py::arg("equal_taps"), py::arg("tap_powers"),
               py::arg("noise_variance"), py::arg("ar"));
}

const Binding self_tuning(Binding::kClasses, bind_self_tuning);

}  // namespace
}  // namespace gr::pfeq
