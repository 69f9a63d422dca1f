set_directory_properties(PROPERTIES LABELS fortran)
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  add_compile_options(-O0 -fcheck=bounds)
endif()
add_library(fortran_problem STATIC problem.f90)
target_link_libraries(fortran_problem PUBLIC invaskit_fortran PkgConfig::OPENBLAS)

foreach(name solver callbacks misuse models stop)
  add_executable(test_fortran_${name} test_${name}.f90)
  target_link_libraries(test_fortran_${name} PRIVATE fortran_problem)
  add_test(NAME fortran_${name} COMMAND test_fortran_${name})
  set_tests_properties(fortran_${name} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1)
endforeach()
set_tests_properties(fortran_stop PROPERTIES FAIL_REGULAR_EXPRESSION FAILED
                     PASS_REGULAR_EXPRESSION "invaskit warning: .*invaskit error: lambda")

# The examples' kriged values must be within a few standard errors of the field they sample.
set(kriged "RMSE 0\\.00[0-9]+, mean standard error 0\\.00")
if(TARGET fortran_kriging)
  add_test(NAME fortran_example COMMAND fortran_kriging)
  set_tests_properties(fortran_example PROPERTIES PASS_REGULAR_EXPRESSION ${kriged})
endif()

function(add_ranks_test name program ranks)
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on-ranks ${MPIEXEC_EXECUTABLE} ${ranks}
                                $<TARGET_FILE:${program}>)
  set_tests_properties(${name} PROPERTIES LABELS mpi TIMEOUT 600 PROCESSORS ${ranks})
endfunction()

if(TARGET invaskit_fortran_mpi)
  add_executable(test_fortran_mpi test_mpi.f90)
  target_link_libraries(test_fortran_mpi PRIVATE fortran_problem invaskit_fortran_mpi)
  add_ranks_test(fortran_mpi test_fortran_mpi 3)
endif()
if(TARGET fortran_kriging_mpi)
  add_ranks_test(fortran_example_mpi fortran_kriging_mpi 2)
  set_tests_properties(fortran_example_mpi PROPERTIES PASS_REGULAR_EXPRESSION ${kriged})
endif()
