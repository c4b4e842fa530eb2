// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/equalizer_block.h>
#include <gnuradio/pfeq/spare_outputs.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

EqualizerBlock::sptr make(std::shared_ptr<Equalizer> equalizer, const Array<int8_t>& training,
                          const Array<int8_t>& frame, int precursors,
                          const std::string& training_tag, double baud) {
    const BurstLayout layout{{training.data(), training.data() + training.size()},
                             {frame.data(), frame.data() + frame.size()},
                             precursors};
    return EqualizerBlock::make(std::move(equalizer), layout, training_tag, baud);
}

void bind_equalizer_block(py::module_& module) {
    using Released = py::call_guard<py::gil_scoped_release>;
    module.attr("MAX_PRECURSORS") = kMaxPrecursors;
    module.def("make_spare_outputs", &make_spare_outputs);
    py::class_<EqualizerBlock, gr::block, gr::basic_block, EqualizerBlock::sptr>(module,
                                                                                 "EqualizerBlock")
        .def(py::init(&make))
        .def("set_model", &EqualizerBlock::set_model, Released())
        .def("set_taps", &EqualizerBlock::set_taps, Released())
        .def("set_equalizer", &EqualizerBlock::set_equalizer, Released());
}

const Binding equalizer_block(Binding::kBlocks, bind_equalizer_block);

}  // namespace
}  // namespace gr::pfeq
