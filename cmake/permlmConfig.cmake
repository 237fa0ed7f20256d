include(CMakeFindDependencyMacro)
# Only the static library needs threads, and a project in Fortran alone cannot look for them.
if(CMAKE_C_COMPILER_LOADED OR CMAKE_CXX_COMPILER_LOADED)
  find_dependency(Threads)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/permlmTargets.cmake")
