# Finds Eigen's headers: those of the cmeel-eigen Python package first, then the system's.
if(NOT PERMLM_EIGEN_DIR)
  if(NOT Python_EXECUTABLE)
    find_program(Python_EXECUTABLE NAMES python3 python NO_CACHE)
  endif()
  if(Python_EXECUTABLE)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c
              "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
      OUTPUT_VARIABLE cmeel_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
  find_path(PERMLM_EIGEN_DIR signature_of_eigen3_matrix_library
            HINTS "${cmeel_prefix}/include" PATH_SUFFIXES eigen3
            DOC "The folder that holds Eigen/Core" NO_CMAKE_FIND_ROOT_PATH)
endif()
if(NOT EXISTS "${PERMLM_EIGEN_DIR}/Eigen/Core")
  message(FATAL_ERROR
    "Building permlm needs the headers of Eigen 3.4. Run `pip install cmeel-eigen==3.4.1`, install "
    "your system's package (libeigen3-dev), or set PERMLM_EIGEN_DIR to the folder that holds Eigen/Core.")
endif()

# Lets a target include the private headers. Eigen's namespace is renamed, so that the linker cannot
# merge its templates with those of another Eigen version in the consuming program. Its arrays are
# aligned as the widest kernels need.
function(permlm_use_internals target)
  target_include_directories(${target} PRIVATE "${permlm_SOURCE_DIR}/cpp/src")
  target_include_directories(${target} SYSTEM PRIVATE "${PERMLM_EIGEN_DIR}")
  target_compile_definitions(${target} PRIVATE Eigen=permlm_eigen EIGEN_MPL2_ONLY
                             EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=64)
endfunction()
