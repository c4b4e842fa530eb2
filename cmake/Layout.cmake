# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed: GR_PYTHON_DIR and the CMAKE_INSTALL_*DIR.
include(GNUInstallDirs)

set(python python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
if(SKBUILD)
    # A wheel's root is the folder of packages.
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_LIBDIR gnuradio/pfeq/.libs)
    set(CMAKE_INSTALL_BINDIR ${SKBUILD_SCRIPTS_DIR})
    set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
elseif(NOT GR_PYTHON_DIR)
    if(CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND EXISTS /etc/debian_version)
        set(GR_PYTHON_DIR lib/python3/dist-packages)
    elseif(CMAKE_INSTALL_PREFIX STREQUAL "/usr/local" AND EXISTS /etc/debian_version)
        set(GR_PYTHON_DIR lib/${python}/dist-packages)
    else()
        set(GR_PYTHON_DIR lib/${python}/site-packages)
    endif()
endif()

# For a GNU Radio or a Highway outside the loader's path.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# Installed files find each other by relative paths, so a prefix may be moved and needs no ldconfig.
function(pfeq_path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} ${path} PARENT_SCOPE)
endfunction()
