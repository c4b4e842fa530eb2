# SPDX-License-Identifier: GPL-3.0-or-later
# Blocks derive from GNU Radio's only under the pybind11 that it was built with, and pip's is newer.
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE wanted ERROR_QUIET)
string(REGEX MATCH "^([0-9]+\\.[0-9]+)\\.[0-9]+" wanted "${wanted}")
set(series "${CMAKE_MATCH_1}")
if(wanted)
    find_package(pybind11 ${wanted} EXACT CONFIG QUIET)
endif()
find_package(pybind11 CONFIG REQUIRED)
if(wanted AND NOT pybind11_VERSION MATCHES "^${series}\\.")
    message(WARNING "GNU Radio was built with pybind11 ${wanted}, and this is "
                    "${pybind11_VERSION}. If the module does not import, run pfeq doctor.")
endif()

set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/pfeq)
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
Python_add_library(_native MODULE WITH_SOABI ${sources})
target_link_libraries(_native PRIVATE gnuradio-pfeq pybind11::headers)
# The bindings run once a call, never once a sample, and compile far sooner unoptimised.
target_compile_options(_native PRIVATE -O0)
set_target_properties(_native PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

pfeq_path_between(to_library ${GR_PYTHON_DIR}/gnuradio/pfeq ${CMAKE_INSTALL_LIBDIR})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
                      CXX_VISIBILITY_PRESET hidden INSTALL_RPATH "$ORIGIN/${to_library}")

# The build tree holds a package of links to the sources, so an edit needs no install.
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/pfeq pfeq/*)
list(REMOVE_ITEM entries __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/pfeq/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
include(${PROJECT_SOURCE_DIR}/cmake/MovedStubs.cmake)

install(TARGETS _native LIBRARY DESTINATION ${GR_PYTHON_DIR}/gnuradio/pfeq)
install(DIRECTORY pfeq DESTINATION ${GR_PYTHON_DIR}/gnuradio PATTERN __pycache__ EXCLUDE)
