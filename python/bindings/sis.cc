// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/sis.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

std::shared_ptr<Equalizer> make_sis(const Modulation& alphabet, const SisTracking& tracking,
                                    const SamplingSearch& search, std::optional<double> gamma,
                                    int sps, int particles, int lag, const std::string& simd) {
    return make_equalizer(SisConfig{alphabet, tracking, search, gamma, sps, particles, lag, simd});
}

py::tuple prefilter_arrays(const std::vector<Complex>& taps, double noise_variance,
                           PrefilterCriterion criterion, int length, int sps) {
    const Prefilter prefilter = design_prefilter(taps, noise_variance, criterion, length, sps);
    return py::make_tuple(to_array(prefilter.forward), to_array(prefilter.response),
                          prefilter.noise_variance);
}

void bind_sis(py::module_& module) {
    module.attr("MAX_PREFILTER_LENGTH") = kMaxPrefilterLength;
    module.attr("MAX_DFE_COEFFICIENTS") = kMaxDfeCoefficients;
    module.attr("MAX_UPDATE_PERIOD") = kMaxUpdatePeriod;
    module.attr("MAX_LOOKAHEAD_SEQUENCES") = kMaxLookaheadSequences;
    py::enum_<PrefilterCriterion>(module, "PrefilterCriterion")
        .value("zero_forcing", PrefilterCriterion::zero_forcing)
        .value("mmse", PrefilterCriterion::mmse);
    py::enum_<Adaptation>(module, "DfeAdaptation")
        .value("lms", Adaptation::lms)
        .value("rls", Adaptation::rls);

    py::class_<RlsTracking>(module, "RlsTracking")
        .def(py::init<std::vector<double>, double, double>());
    py::class_<Lookahead>(module, "Lookahead")
        .def(py::init<std::variant<KnownTaps, RlsTracking>, int, bool>());
    py::class_<PrefilteredTaps>(module, "PrefilteredTaps")
        .def(py::init<KnownTaps, PrefilterCriterion, int>());
    py::class_<AdaptiveDfe>(module, "AdaptiveDfe")
        .def(py::init<int, int, int, Adaptation, double, double, std::optional<int>, int, bool,
                      bool, bool>());

    module.def("make_sis", &make_sis);
    module.def("design_prefilter", &prefilter_arrays);
}

const Binding sis(Binding::kClasses, bind_sis);

}  // namespace
}  // namespace gr::pfeq
