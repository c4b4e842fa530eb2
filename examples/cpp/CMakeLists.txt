# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(blind-dbpsk LANGUAGES C CXX)

find_package(gnuradio-pfeq 0.1 REQUIRED)
add_executable(blind_dbpsk blind_dbpsk.cc)
target_link_libraries(blind_dbpsk PRIVATE gnuradio::gnuradio-pfeq)
