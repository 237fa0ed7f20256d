# The shared library behind permlm.h. Under the name "permlm" it would hide the static one from
# programs that link with -lpermlm.
file(GLOB c_sources CONFIGURE_DEPENDS cpp/capi/*.cpp)
add_library(permlm_c_objects OBJECT ${c_sources})
target_link_libraries(permlm_c_objects PRIVATE permlm)
target_compile_definitions(permlm_c_objects PRIVATE PERMLM_VERSION="${PROJECT_VERSION}")

add_library(permlm_c SHARED $<TARGET_OBJECTS:permlm_c_objects>)
add_library(permlm::c ALIAS permlm_c)
set_target_properties(permlm_c PROPERTIES EXPORT_NAME c)
target_link_libraries(permlm_c PRIVATE permlm)
target_include_directories(permlm_c INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
  # Hidden visibility does not cover the standard library's templates.
  target_link_options(permlm_c PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/capi/exports.map")
endif()
