// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/gsm_receiver_block.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

py::array_t<gsm::Burst> process_bursts(gsm::Receiver& receiver, const Array<Complex>& samples) {
    std::vector<gsm::Burst> bursts;
    without_gil([&] { receiver.process(samples.data(), samples.size(), bursts); });
    return to_array(bursts);
}

py::array_t<gsm::Burst> finish_bursts(gsm::Receiver& receiver) {
    std::vector<gsm::Burst> bursts;
    without_gil([&] { receiver.finish(bursts); });
    return to_array(bursts);
}

py::array_t<float> equalize_again(gsm::Reequalizer& equalizer, const Array<gsm::Burst>& bursts,
                                  const Array<float>& believed, const Array<float>& prior) {
    check_shapes(prior.size() == bursts.size() * gsm::kBurstSymbols &&
                 believed.size() == prior.size());
    py::array_t<float> extrinsic(prior.size());
    for (py::ssize_t i = 0, at = 0; i < bursts.size(); ++i, at += gsm::kBurstSymbols) {
        equalizer.equalize(bursts.data()[i], believed.data() + at, prior.data() + at,
                           extrinsic.mutable_data() + at);
    }
    return extrinsic;
}

void bind_receiver(py::module_& parent) {
    py::module_ module = parent.def_submodule("gsm");
    PYBIND11_NUMPY_DTYPE(gsm::Burst, position, frame_number, timeslot, type, bits_per_symbol,
                         training_sequence, bsic, found, power, noise, carrier, llr, samples,
                         covariance, slope_variance);
    module.attr("TAPS") = gsm::kTaps;
    module.attr("MAX_LOOKBACK") = gsm::kMaxLookback;
    module.def("gmsk_alphabet", &gsm::gmsk_alphabet);
    module.def("psk8_alphabet", &gsm::psk8_alphabet);
    module.def("training_bits", &gsm::training_bits);

    py::class_<gsm::ReceiverConfig>(module, "ReceiverConfig")
        .def(py::init<std::shared_ptr<Equalizer>, std::shared_ptr<Equalizer>, double>());
    py::class_<gsm::Receiver>(module, "Receiver")
        .def(py::init<const gsm::ReceiverConfig&>())
        .def("process", &process_bursts)
        .def("finish", &finish_bursts);
    py::class_<gsm::Reequalizer>(module, "Reequalizer")
        .def(py::init<>())
        .def("equalize", &equalize_again);
    py::class_<GsmReceiverBlock, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<GsmReceiverBlock>>(module, "ReceiverBlock")
        .def(py::init<const gsm::ReceiverConfig&, int>())
        .def("set_arfcn", &GsmReceiverBlock::set_arfcn)
        .def("reset", &GsmReceiverBlock::reset);
}

const Binding receiver(Binding::kBlocks, bind_receiver);

}  // namespace
}  // namespace gr::pfeq
