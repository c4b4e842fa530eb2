# SPDX-License-Identifier: GPL-3.0-or-later
find_path(DOCTEST_INCLUDE_DIR doctest/doctest.h)
if(NOT DOCTEST_INCLUDE_DIR)
    message(STATUS "Without doctest, there is no target pfeq-native-tests")
    return()
endif()
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(pfeq-native-tests ${sources})
target_include_directories(pfeq-native-tests PRIVATE ${DOCTEST_INCLUDE_DIR})
target_compile_definitions(pfeq-native-tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_link_libraries(pfeq-native-tests PRIVATE pfeq-engine)
# Only the reference does enough arithmetic to repay the optimiser's time.
target_compile_options(pfeq-native-tests PRIVATE -O0)
set_source_files_properties(reference.cc PROPERTIES COMPILE_OPTIONS -O1)
