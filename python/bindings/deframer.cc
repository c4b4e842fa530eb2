// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/deframer_block.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

std::vector<CheckedFrame> deframe(Deframer& deframer, const Array<float>& llr) {
    return deframer.process(llr.data(), static_cast<size_t>(llr.size()));
}

py::bytes octets_of(const CheckedFrame& frame) {
    return {reinterpret_cast<const char*>(frame.octets.data()), frame.octets.size()};
}

void bind_deframer(py::module_& module) {
    py::class_<DeframerConfig>(module, "DeframerConfig").def(py::init<bool, bool, bool>());
    py::class_<CheckedFrame>(module, "CheckedFrame")
        .def_property_readonly("octets", &octets_of)
        .def_readonly("start", &CheckedFrame::start)
        .def_readonly("end", &CheckedFrame::end)
        .def_readonly("mended", &CheckedFrame::mended);
    py::class_<Deframer>(module, "Deframer")
        .def(py::init<DeframerConfig>())
        .def_property_readonly("failed_checks", &Deframer::failed_checks)
        .def("process", &deframe)
        .def("finish", &Deframer::finish);
    module.def("make_deframer_block", &make_deframer_block);
}

const Binding deframer(Binding::kBlocks, bind_deframer);

}  // namespace
}  // namespace gr::pfeq
