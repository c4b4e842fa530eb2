# SPDX-License-Identifier: GPL-3.0-or-later
add_library(pfeq-kernel-options INTERFACE)
target_include_directories(pfeq-kernel-options INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/..
                                                         ${CMAKE_CURRENT_SOURCE_DIR}/../../include)
target_link_libraries(pfeq-kernel-options INTERFACE hwy::hwy)
# Complex products would otherwise call a library routine that sorts out infinities.
target_compile_options(pfeq-kernel-options INTERFACE -fno-math-errno -fno-semantic-interposition
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules -Wno-psabi>)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(pfeq-engine OBJECT ${sources})
target_link_libraries(pfeq-engine PUBLIC pfeq-kernel-options)
