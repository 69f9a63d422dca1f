# Every test_NAME.c is the program test_mpi_NAME, run on several numbers of ranks. One named
# test_*alloc* links the static library and support/allocator.h.
if(NOT MPI_C_FOUND)
  return()
endif()

# Open MPI keeps memory to the end, so LeakSanitizer is off here; test_allocation counts blocks.
set(environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_btl_tcp_if_include=lo
    OMPI_MCA_oob_tcp_if_include=lo OPENBLAS_NUM_THREADS=1 ASAN_OPTIONS=detect_leaks=0)

function(add_mpi_test name program ranks transport)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                $<TARGET_FILE:${program}>)
  set_tests_properties(${name} PROPERTIES LABELS mpi TIMEOUT 600 PROCESSORS ${ranks}
                       ENVIRONMENT "${environment};OMPI_MCA_btl=self,${transport}")
endfunction()

option(INVASKIT_ALL_RANK_COUNTS "Test the models, like the solver, on 1, 2, 3, 4 and 7 ranks" OFF)

file(GLOB transport_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/impl/mpi/*.c)
add_library(test_transport OBJECT ${transport_sources})
target_link_libraries(test_transport PRIVATE invaskit_internal MPI::MPI_C)

file(GLOB sources CONFIGURE_DEPENDS test_*.c)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WE)
  string(REGEX REPLACE "^test_(mpi_)?" "mpi_" name ${name})
  add_executable(test_${name} ${source})
  target_link_libraries(test_${name} PRIVATE test_mpi_main test_check test_mpi_rows)
  if(name MATCHES "alloc")
    target_link_libraries(test_${name} PRIVATE test_transport test_allocator test_support
                          invaskit_static)
  else()
    target_link_libraries(test_${name} PRIVATE test_support invaskit_mpi)
  endif()
  set(rank_counts 3)
  if(INVASKIT_ALL_RANK_COUNTS OR name MATCHES "^mpi_(solver|communicators|errors_and_allocation)$")
    set(rank_counts 1 2 3 4 7)
  endif()
  foreach(ranks IN LISTS rank_counts)
    add_mpi_test(${name}_${ranks} test_${name} ${ranks} vader)
  endforeach()
endforeach()

if(TARGET test_mpi_solver)
  add_mpi_test(mpi_solver_tcp test_mpi_solver 3 tcp)
  # Messages above MPI's count go in pieces. Here the pieces are so small that nearly all do.
  add_executable(test_mpi_pieces test_solver.c ${transport_sources})
  target_compile_definitions(test_mpi_pieces PRIVATE IK_PIECE_BYTES=1000)
  target_link_libraries(test_mpi_pieces PRIVATE test_mpi_main test_check test_mpi_rows test_support
                        invaskit_static)
  add_mpi_test(mpi_solver_pieces test_mpi_pieces 3 vader)
endif()
