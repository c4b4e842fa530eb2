// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/oversampled_receiver.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

template <class Sample>
py::array process(OversampledReceiver& receiver, const Array<Sample>& samples) {
    OversampledReceiver::Samples output;
    {
        const py::gil_scoped_release release;
        receiver.process(samples.data(), static_cast<size_t>(samples.size()), output);
    }
    return to_array(output);
}

py::array finish(OversampledReceiver& receiver) {
    OversampledReceiver::Samples output;
    receiver.finish(output);
    return to_array(output);
}

void bind_frontend(py::module_& module) {
    using Receiver = OversampledReceiver;
    py::class_<FrontendConfig>(module, "FrontendConfig")
        .def(py::init<double, double, double, double, double, double, double>(),
             py::arg("sample_rate"), py::arg("output_rate"), py::arg("carrier"),
             py::arg("bandwidth"), py::arg("rolloff"), py::arg("level_time") = 0.0,
             py::arg("dc_time") = 0.0);
    py::class_<Receiver>(module, "OversampledReceiver")
        .def(py::init<FrontendConfig>())
        .def("process_complex", &process<std::complex<float>>)
        .def("process_real", &process<float>)
        .def("finish", &finish)
        .def_property("carrier", &Receiver::carrier, &Receiver::set_carrier)
        .def_property("clock", &Receiver::clock, &Receiver::set_clock)
        .def_property_readonly("position", &Receiver::position)
        .def_property_readonly("lookahead", &Receiver::lookahead);
}

const Binding frontend(Binding::kCore, bind_frontend);

}  // namespace
}  // namespace gr::pfeq
