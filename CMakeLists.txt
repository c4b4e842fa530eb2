# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
file(STRINGS python/pfeq/__init__.py version REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(gr-pfeq VERSION ${version} LANGUAGES C CXX
        DESCRIPTION "Particle-filter equalizers for GNU Radio")

option(PFEQ_WERROR "Treat compiler warnings as errors" OFF)
option(PFEQ_ENGINE_ONLY "Build only the engine and its tests, which need no GNU Radio" OFF)
option(CMAKE_UNITY_BUILD "Compile each folder as one file; off is quicker after small edits" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${PFEQ_WERROR}>:-Werror>)

find_package(hwy REQUIRED)
if(PFEQ_ENGINE_ONLY)
    add_subdirectory(lib)
    add_subdirectory(tests/native)
    return()
endif()

include(cmake/GnuradioPython.cmake)
include(cmake/Layout.cmake)
# GNU Radio's own CMake files would otherwise set up a test framework and pick a Python.
set(ENABLE_TESTING OFF CACHE INTERNAL "")
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # GNU Radio finds Boost, by Boost's own CMake files.
endif()
find_package(Gnuradio 3.10 REQUIRED )

add_subdirectory(lib)
add_subdirectory(python)
add_subdirectory(apps)
add_subdirectory(tests/native EXCLUDE_FROM_ALL)

install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/pfeq
        PATTERN "*.py" EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
# pfeq install-blocks looks in the build tree where it would in a prefix.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/gnuradio/grc)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${PROJECT_BINARY_DIR}/share/gnuradio/grc/blocks SYMBOLIC)

if(NOT SKBUILD)
    include(cmake/Export.cmake)
    include(cmake/Debian.cmake)
    add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)
endif()
