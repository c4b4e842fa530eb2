# SPDX-License-Identifier: GPL-3.0-or-later
get_filename_component(packages ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH PACKAGES_FROM_BIN ${CMAKE_INSTALL_FULL_BINDIR} ${packages})
configure_file(pfeq.in pfeq @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/pfeq DESTINATION ${CMAKE_INSTALL_BINDIR})
