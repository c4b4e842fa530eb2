# SPDX-License-Identifier: GPL-3.0-or-later
# What cpack makes: a .deb for the distribution that it runs on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-pfeq developers" CACHE STRING "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Blocks, a Python API and the pfeq command, which recover symbols from fading
multipath channels, blind or with training.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
       "python3 (>= 3.${Python_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})" gnuradio
       python3-numpy python3-scipy python3-matplotlib python3-soundfile python3-threadpoolctl
       python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libosmocore-dev)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, gr-gsm, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/postinst
                                       ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
include(CPack)
