// SPDX-License-Identifier: GPL-3.0-or-later
#include <map>

#include "binding.h"

namespace gr::pfeq {
namespace {

std::multimap<Binding::Stage, void (*)(py::module_&)>& bindings() {
    static std::multimap<Binding::Stage, void (*)(py::module_&)> all;
    return all;
}

}  // namespace

Binding::Binding(Stage stage, void (*bind)(py::module_&)) {
    bindings().emplace(stage, bind);
}

PYBIND11_MODULE(_native, module) {
    py::module_::import("gnuradio.gr");  // The blocks' base classes.
    for (const auto& [stage, bind] : bindings()) bind(module);
}

}  // namespace gr::pfeq
