// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/oversampled_receiver_block.h>
#include <gnuradio/pfeq/packet_block.h>
#include <pybind11/functional.h>

#include "binding.h"

namespace gr::pfeq {
namespace {

template <class Sample>
py::array process_frontend(OversampledReceiver& receiver, const Array<Sample>& samples) {
    OversampledReceiver::Samples output;
    without_gil([&] { receiver.process(samples.data(), samples.size(), output); });
    return to_array(output);
}

py::array finish_frontend(OversampledReceiver& receiver) {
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
        .def("process_complex", &process_frontend<std::complex<float>>)
        .def("process_real", &process_frontend<float>)
        .def("finish", &finish_frontend)
        .def_property("carrier", &Receiver::carrier, &Receiver::set_carrier)
        .def_property("clock", &Receiver::clock, &Receiver::set_clock)
        .def_property_readonly("position", &Receiver::position)
        .def_property_readonly("lookahead", &Receiver::lookahead);
}

/// PacketBlock::Receiver, with the samples as bytes. pybind11 takes the GIL to call or destroy it.
using PythonReceiver = std::function<std::vector<PacketBlock::Packet>(py::bytes, bool)>;

std::shared_ptr<PacketBlock> packet_block(const std::string& name, PythonReceiver receiver,
                                          int input_size, const std::vector<int>& item_sizes,
                                          const std::vector<int>& longest,
                                          const std::string& length_tag, const std::string& port,
                                          const std::string& message_port) {
    const auto receive = [receiver](const char* samples, size_t bytes, bool last) {
        const py::gil_scoped_acquire acquire;
        return receiver(py::bytes(samples, bytes), last);
    };
    return gnuradio::make_block_sptr<PacketBlock>(name, receive, input_size, item_sizes, longest,
                                                  length_tag, port, message_port);
}

void bind_blocks(py::module_& module) {
    using Block = OversampledReceiverBlock;
    py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(
        module, "OversampledReceiverBlock")
        .def(py::init(&gnuradio::make_block_sptr<Block, const FrontendConfig&, bool>))
        .def("set_carrier", &Block::set_carrier, Released());
    py::class_<PacketBlock, gr::block, gr::basic_block, std::shared_ptr<PacketBlock>>(module,
                                                                                      "PacketBlock")
        .def(py::init(&packet_block));
}

const Binding frontend(Binding::kCore, bind_frontend),
    frontend_blocks(Binding::kBlocks, bind_blocks);

}  // namespace
}  // namespace gr::pfeq
