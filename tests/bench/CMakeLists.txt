# Every *.c here adds workloads to invaskit-bench, and every mpi/*.c to invaskit-bench-mpi.
add_subdirectory(exp)

find_package(ZLIB)
if(NOT ZLIB_FOUND)
  message(STATUS "No zlib, so no benchmarks")
  return()
endif()

file(GLOB support CONFIGURE_DEPENDS support/*.c)
list(FILTER support EXCLUDE REGEX "main\\.c$")
add_library(bench_support STATIC ${support})
target_include_directories(bench_support PUBLIC support)
target_link_libraries(bench_support PUBLIC test_support invaskit PRIVATE ZLIB::ZLIB)
if(TARGET example_readers)
  target_link_libraries(bench_support PRIVATE example_readers)
  target_compile_definitions(bench_support PRIVATE WITH_GEOID)
endif()

file(GLOB workloads CONFIGURE_DEPENDS *.c)
add_executable(invaskit-bench support/main.c ${workloads})
target_link_libraries(invaskit-bench PRIVATE bench_support)

if(MPI_C_FOUND)
  file(GLOB mpi_workloads CONFIGURE_DEPENDS mpi/*.c)
  add_executable(invaskit-bench-mpi support/mpi_main.c ${mpi_workloads})
  target_link_libraries(invaskit-bench-mpi PRIVATE bench_support test_mpi_rows invaskit_mpi)
endif()
