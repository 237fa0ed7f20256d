cmake_minimum_required(VERSION 3.24)
project(permlm_example LANGUAGES C CXX)

find_package(permlm REQUIRED)

foreach(example analyses trend_stream)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE permlm::permlm)
endforeach()

add_executable(dose_c dose.c)
target_link_libraries(dose_c PRIVATE permlm::c)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  add_executable(dose_fortran permlm.f90 dose.f90)
  target_link_libraries(dose_fortran PRIVATE permlm::c)
endif()
