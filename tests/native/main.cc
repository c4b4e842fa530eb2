// SPDX-License-Identifier: GPL-3.0-or-later
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <gnuradio/pfeq/simd_target.h>

#include <iostream>

int main(int argc, char** argv) {
    std::cout << "SIMD targets:";
    for (const std::string& target : gr::pfeq::simd_targets()) std::cout << ' ' << target;
    std::cout << std::endl;
    return doctest::Context(argc, argv).run();
}
