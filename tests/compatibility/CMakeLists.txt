# SPDX-License-Identifier: GPL-3.0-or-later
# Each release's program, built against an installation as a user's would be.
cmake_minimum_required(VERSION 3.18)
project(releases LANGUAGES C CXX)

find_package(gnuradio-pfeq REQUIRED)
file(GLOB releases RELATIVE ${PROJECT_SOURCE_DIR} v*)
foreach(release IN LISTS releases)
    add_executable(${release} ${release}/headers.cc)
    target_link_libraries(${release} PRIVATE gnuradio::gnuradio-pfeq)
    target_compile_options(${release} PRIVATE -O0 -Wno-invalid-offsetof)
endforeach()
