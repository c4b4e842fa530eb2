# SPDX-License-Identifier: GPL-3.0-or-later
include(${PROJECT_SOURCE_DIR}/cmake/GnuradioPython.cmake)
set(GR_PYTHON_DIR ${GR_PYTHON_DIR} PARENT_SCOPE)
set(Python_EXECUTABLE ${Python_EXECUTABLE} PARENT_SCOPE)
# It must be the pybind11 that GNU Radio was built with: the system's, not pip's.
find_package(pybind11 CONFIG REQUIRED)

set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/pfeq)
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
Python_add_library(_native MODULE WITH_SOABI ${sources})
target_link_libraries(_native PRIVATE gnuradio-pfeq pybind11::headers)
# The bindings run once a call, never once a sample, and compile far sooner unoptimised.
target_compile_options(_native PRIVATE -O0)
target_precompile_headers(_native PRIVATE bindings/binding.h)

get_filename_component(installed ${GR_PYTHON_DIR}/gnuradio/pfeq ABSOLUTE
                       BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${installed} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
                      CXX_VISIBILITY_PRESET hidden INSTALL_RPATH "$ORIGIN/${to_library}")

# The build tree holds a package of links to the sources, so an edit needs no install.
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/pfeq pfeq/*)
list(REMOVE_ITEM entries __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/pfeq/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

install(TARGETS _native LIBRARY DESTINATION ${GR_PYTHON_DIR}/gnuradio/pfeq)
install(DIRECTORY pfeq DESTINATION ${GR_PYTHON_DIR}/gnuradio PATTERN __pycache__ EXCLUDE)
