# SPDX-License-Identifier: GPL-3.0-or-later
add_library(pfeq-kernel-options INTERFACE)
target_include_directories(pfeq-kernel-options INTERFACE . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(pfeq-kernel-options INTERFACE hwy::hwy)
# Complex products would otherwise call a library routine that sorts out infinities.
target_compile_options(pfeq-kernel-options INTERFACE -fno-math-errno -fno-semantic-interposition
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules -Wno-psabi>)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)

# The engine needs only Highway, so that it can be cross-built and sanitized without GNU Radio.
set(engine ${sources})
list(FILTER engine INCLUDE REGEX "^(base|simd|dsp|model|engine|tuning|coding)/")
list(FILTER engine EXCLUDE REGEX "^dsp/frontend/") # It calls VOLK.
list(REMOVE_ITEM sources ${engine})
add_library(pfeq-engine OBJECT ${engine})
target_link_libraries(pfeq-engine PUBLIC pfeq-kernel-options)
if(PFEQ_ENGINE_ONLY)
    return()
endif()

add_library(gnuradio-pfeq SHARED ${sources} $<TARGET_OBJECTS:pfeq-engine>)
target_include_directories(gnuradio-pfeq PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-pfeq
                      PUBLIC gnuradio::gnuradio-runtime
                      PRIVATE $<BUILD_INTERFACE:pfeq-kernel-options> gnuradio::gnuradio-fft
                              gnuradio::gnuradio-filter)
target_compile_features(gnuradio-pfeq INTERFACE cxx_std_17)
# A wheel cannot hold links, and would hold a copy for each.
if(NOT SKBUILD)
    set_target_properties(gnuradio-pfeq PROPERTIES VERSION ${PROJECT_VERSION}
                                                   SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
install(TARGETS gnuradio-pfeq EXPORT gnuradio-pfeq LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
