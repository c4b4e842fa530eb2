// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sync_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace gr::pfeq {

/// A file adds its part of the module by defining one of these. Base classes, and types that
/// appear as default arguments, must be bound at an earlier stage than what uses them.
struct Binding {
    enum Stage { kCore, kClasses, kBlocks };
    Binding(Stage stage, void (*bind)(py::module_&));
};

using Released = py::call_guard<py::gil_scoped_release>;

inline void check_shapes(bool agree) {
    if (!agree) throw std::invalid_argument("the arrays' sizes do not agree");
}

template <class Function>
auto without_gil(Function function) {
    const py::gil_scoped_release release;
    return function();
}

/// A contiguous array, converted from whatever was passed.
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
py::array_t<T> to_array(const T* values, size_t count) {
    return py::array_t<T>(static_cast<py::ssize_t>(count), values);
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
    return to_array(values.data(), values.size());
}

}  // namespace gr::pfeq
