permlm_add_kernels(wide 64 -Wno-psabi -O1)

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
add_executable(permlm_tests ${tests} $<TARGET_OBJECTS:permlm_wide>)
target_link_libraries(permlm_tests PRIVATE permlm)
permlm_use_internals(permlm_tests)
set_target_properties(permlm_tests PROPERTIES UNITY_BUILD OFF)
add_test(NAME permlm_tests COMMAND permlm_tests)
