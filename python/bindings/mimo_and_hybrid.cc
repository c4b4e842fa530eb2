// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/hybrid_rls.h>
#include <gnuradio/pfeq/mimo_block.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

using Optional = std::optional<double>;

void bind_mimo(py::module_& module) {
    module.attr("MAX_TRANSMITTERS") = kMaxTransmitters;
    module.attr("MAX_RECEIVERS") = kMaxReceivers;
    module.attr("MAX_MIMO_LAG") = kMaxMimoLag;
    module.attr("MAX_SMOOTHING_LAG") = kMaxSmoothingLag;

    py::class_<MimoStatistics>(module, "MimoStatistics")
        .def(py::init<std::vector<double>, std::vector<double>, Optional, Optional>());
    py::class_<MimoConfig>(module, "MimoConfig")
        .def(py::init<Modulation, int, int, int, MimoStatistics, std::vector<Complex>, int, int,
                      std::string>());
    py::class_<MimoEqualizer, Equalizer, std::shared_ptr<MimoEqualizer>>(module, "MimoEqualizer");
    module.def("make_mimo_survivors", [](const MimoConfig& config, int merge_depth) {
        return make_equalizer(config, MimoSurvivors{merge_depth});
    });
    module.def("make_mimo_viterbi",
               [](const MimoConfig& config) { return make_equalizer(config, MimoViterbi{}); });
    module.def("make_delayed_sampler",
               [](const MimoConfig& config, const SamplingSearch& search, bool exact_weights) {
                   return make_equalizer(config, DelayedSampling{search, exact_weights});
               });
    module.def("make_adaptive_sampler", [](const MimoConfig& config, const SamplingSearch& search,
                                           bool rls, double step, double channel_spread,
                                           double data_variance, double correlation_forgetting) {
        using Estimator = AdaptiveSampling::Estimator;
        return make_equalizer(
            config, AdaptiveSampling{search, rls ? Estimator::rls : Estimator::lms, step,
                                     channel_spread, data_variance, correlation_forgetting});
    });
}

void bind_block(py::module_& module) {
    py::class_<MimoBlock, gr::block, gr::basic_block, MimoBlock::sptr>(module, "MimoBlock")
        .def(py::init(py::overload_cast<const BurstLayout&, std::shared_ptr<Equalizer>, int,
                                        const std::string&, double>(&MimoBlock::make)));
}

void bind_hybrid(py::module_& module) {
    py::enum_<NoiseDensity>(module, "NoiseDensity")
        .value("gaussian", NoiseDensity::gaussian)
        .value("mixture", NoiseDensity::mixture)
        .value("laplace", NoiseDensity::laplace);
    py::class_<HybridRlsConfig>(module, "HybridRlsConfig")
        .def(py::init<Modulation, std::vector<double>, int, int, std::vector<double>, Optional,
                      Optional, std::vector<Complex>, double, bool, NoiseDensity, Optional, double,
                      double, SamplingSearch, std::string>(),
             py::arg("alphabet"), py::arg("pulse"), py::arg("particles"), py::arg("order"),
             py::arg("ar"), py::arg("ar_variance"), py::arg("drive_variance"),
             py::arg("first_channel"), py::arg("forgetting"), py::arg("rician"), py::arg("noise"),
             py::arg("noise_variance"), py::arg("impulse_probability"), py::arg("impulse_ratio"),
             py::arg("search"), py::arg("simd"));
    module.def("make_hybrid_rls", py::overload_cast<const HybridRlsConfig&>(&make_equalizer));
}

const Binding mimo(Binding::kClasses, bind_mimo);
const Binding block(Binding::kBlocks, bind_block);
const Binding hybrid(Binding::kClasses, bind_hybrid);

}  // namespace
}  // namespace gr::pfeq
