# Built only on request, since they need glibc's libmvec and the instruction set.
function(add_exp_benchmark name)
  add_executable(invaskit-bench-exp-${name} EXCLUDE_FROM_ALL exp.c)
  target_include_directories(invaskit-bench-exp-${name} PRIVATE ${PROJECT_SOURCE_DIR}/impl)
  target_compile_options(invaskit-bench-exp-${name} PRIVATE -ffp-contract=fast -mfma ${ARGN})
  target_link_libraries(invaskit-bench-exp-${name} PRIVATE mvec m)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_exp_benchmark(avx2 -DIK_AVX2 -mavx2)
  add_exp_benchmark(avx512 -DIK_AVX512 -mavx512f -mavx512dq)
endif()
