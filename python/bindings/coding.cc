// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/coding.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

using Floats = py::array_t<float>;

std::tuple<Floats, Floats, Floats> decode(const ConvolutionalDecoder& decoder,
                                          const Array<float>& llr, const Array<float>& prior) {
    check_shapes(llr.size() == prior.size() * decoder.outputs());
    const size_t steps = prior.size();
    const auto found = without_gil([&] { return decoder.decode(llr.data(), prior.data(), steps); });
    return {to_array(found.inputs), to_array(found.extrinsic), to_array(found.evidence)};
}

std::tuple<py::array_t<Complex>, Floats, Floats> soft_symbols(const Modulation& alphabet,
                                                              const Array<Complex>& matched,
                                                              const Array<float>& precisions,
                                                              const Array<float>& prior) {
    check_shapes(precisions.size() == matched.size() &&
                 prior.size() == matched.size() * alphabet.bits_per_symbol());
    const size_t count = matched.size();
    const auto soft = without_gil(
        [&] { return demap(alphabet, matched.data(), precisions.data(), prior.data(), count); });
    return {to_array(soft.means), to_array(soft.variances), to_array(soft.extrinsic)};
}

void bind_coding(py::module_& module) {
    module.attr("MAX_CONSTRAINT_LENGTH") = kMaxConstraintLength;
    module.attr("MAX_GENERATORS") = kMaxGenerators;
    py::class_<ConvolutionalDecoder>(module, "ConvolutionalDecoder")
        .def(py::init<const std::vector<int>&>())
        .def("decode", &decode);
    module.def("demap", &soft_symbols);
}

const Binding coding(Binding::kClasses, bind_coding);

}  // namespace
}  // namespace gr::pfeq
