# SPDX-License-Identifier: GPL-3.0-or-later
if(SKBUILD)
    # pip puts in the interpreter, and only its --target has the packages off the path.
    set(PFEQ_PYTHON python)
    set(PACKAGES_FROM_BIN ..)
else()
    pfeq_path_between(PACKAGES_FROM_BIN ${CMAKE_INSTALL_BINDIR} ${GR_PYTHON_DIR})
endif()
configure_file(pfeq.in pfeq @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/pfeq DESTINATION ${CMAKE_INSTALL_BINDIR})
