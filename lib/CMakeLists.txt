# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(engine)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "^${CMAKE_CURRENT_SOURCE_DIR}/engine/")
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
