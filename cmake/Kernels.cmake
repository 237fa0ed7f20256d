# Compiles the hot loops once per instruction set; cpp/src/kernels/dispatch.cpp picks one at run time.
function(permlm_add_kernels name vector_bytes)
  add_library(permlm_${name} OBJECT "${permlm_SOURCE_DIR}/cpp/src/kernels/kernels.cpp")
  target_include_directories(permlm_${name} PRIVATE "${permlm_SOURCE_DIR}/cpp/src")
  target_compile_definitions(permlm_${name} PRIVATE PERMLM_ISA=${name} PERMLM_VECTOR_BYTES=${vector_bytes})
  set_target_properties(permlm_${name} PROPERTIES UNITY_BUILD OFF)
  target_compile_options(permlm_${name} PRIVATE -fno-math-errno -ffp-contract=fast ${ARGN})
endfunction()

permlm_add_kernels(baseline 16)
target_sources(permlm PRIVATE $<TARGET_OBJECTS:permlm_baseline>)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  permlm_add_kernels(avx2 32 -mavx2 -mfma)
  permlm_add_kernels(avx512 64 -mavx512f -mavx512dq -mavx512vl -mfma)
  target_sources(permlm PRIVATE $<TARGET_OBJECTS:permlm_avx2> $<TARGET_OBJECTS:permlm_avx512>)
  target_compile_definitions(permlm PRIVATE PERMLM_X86_KERNELS)
endif()
