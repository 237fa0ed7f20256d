# The CMake package. It is relocatable, so the same rules serve a plain install and the wheel.
include(CMakePackageConfigHelpers)
if(PERMLM_PYTHON)
  set(CMAKE_INSTALL_LIBDIR lib)
endif()
include(GNUInstallDirs)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/permlm")

install(TARGETS permlm permlm_c EXPORT permlmTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY cpp/include/permlm TYPE INCLUDE)
install(EXPORT permlmTargets NAMESPACE permlm:: DESTINATION "${package_dir}")

write_basic_package_version_file(permlmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/permlmConfig.cmake "${PROJECT_BINARY_DIR}/permlmConfigVersion.cmake"
        DESTINATION "${package_dir}")
if(NOT PERMLM_PYTHON)
  install(FILES LICENSE licenses/Eigen.txt DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/permlm")
endif()
