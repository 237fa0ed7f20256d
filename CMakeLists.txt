cmake_minimum_required(VERSION 3.24)

file(STRINGS pyproject.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(permlm VERSION ${version} LANGUAGES CXX)

option(PERMLM_PYTHON "Build the Python extension module" OFF)
option(PERMLM_TESTS "Build the C++ tests" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
include(cmake/Compiler.cmake)

if(PERMLM_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
find_package(Threads REQUIRED)
include(cmake/Eigen.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/kernels/kernels\\.cpp$")
add_library(permlm STATIC ${sources})
add_library(permlm::permlm ALIAS permlm)
target_compile_features(permlm PUBLIC cxx_std_20)
target_include_directories(permlm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_link_libraries(permlm PRIVATE Threads::Threads)
permlm_use_internals(permlm)
# The macros of windows.h must not reach the other sources.
set_source_files_properties(cpp/src/machine.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

include(cmake/Kernels.cmake)
include(cmake/CInterface.cmake)
include(cmake/Install.cmake)

if(PERMLM_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  target_link_libraries(_core PRIVATE permlm)
  permlm_use_internals(_core)
  install(TARGETS _core DESTINATION .)
endif()

if(PERMLM_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
