# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that GNU Radio was built for, which need not be the first on the path.

# Sets `result` to `python`, or better to the interpreter behind its virtual environment, if that
# imports GNU Radio. pip hides the system's packages from a build through PYTHONPATH, which -E
# ignores; a GNU Radio built from source may need it.
function(pfeq_gnuradio_python result python)
    execute_process(COMMAND ${python} -c "import sys; print(sys._base_executable, end='')"
                    OUTPUT_VARIABLE base ERROR_QUIET)
    foreach(candidate IN ITEMS ${base} ${python})
        foreach(flag IN ITEMS -E -B)
            execute_process(COMMAND ${candidate} ${flag} -c "import gnuradio.gr"
                            RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
            if(NOT failed)
                set(${result} ${candidate} CACHE INTERNAL "What the installed pfeq command runs on")
                return()
            endif()
        endforeach()
    endforeach()
endfunction()

if(NOT Python_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
    foreach(folder IN LISTS folders)
        if(NOT PFEQ_PYTHON)
            pfeq_gnuradio_python(PFEQ_PYTHON "${folder}/python3")
        endif()
    endforeach()
    if(NOT PFEQ_PYTHON)
        message(FATAL_ERROR "No python3 on the path can import gnuradio. Install GNU Radio 3.10, "
                            "or pass -DPython_EXECUTABLE=/path/to/its/python3.")
    endif()
    set(Python_EXECUTABLE ${PFEQ_PYTHON} CACHE FILEPATH "GNU Radio's Python")
elseif(NOT PFEQ_PYTHON AND NOT CMAKE_CROSSCOMPILING)
    pfeq_gnuradio_python(PFEQ_PYTHON ${Python_EXECUTABLE})
    if(NOT PFEQ_PYTHON)
        message(FATAL_ERROR "${Python_EXECUTABLE} cannot import gnuradio. Use the Python that GNU "
                "Radio was built for, which is usually /usr/bin/python3. For pip:\n"
                "  /usr/bin/python3 -m venv --system-site-packages VENV\n"
                "If GNU Radio is found through PYTHONPATH, give pip --no-build-isolation.")
    endif()
elseif(NOT PFEQ_PYTHON)
    set(PFEQ_PYTHON /usr/bin/python3)
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
