pkg_check_modules(CUNIT REQUIRED IMPORTED_TARGET cunit)

# Points, reference kernels and dense algebra, for tests and benchmarks. It leaves the choice
# between the shared and the static library to the program.
file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/(allocator|check|main|mpi_[a-z_]*)\\.c$")
add_library(test_support STATIC ${sources})
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/api)
target_compile_options(test_support PRIVATE -O2 -fopenmp-simd)
target_link_libraries(test_support PUBLIC PkgConfig::OPENBLAS PkgConfig::LAPACKE Threads::Threads m
                      ${CMAKE_DL_LIBS})

add_library(test_check STATIC check.c)
target_link_libraries(test_check PUBLIC test_support PkgConfig::CUNIT)

add_library(test_main STATIC main.c)
target_link_libraries(test_main PUBLIC test_check)

add_library(test_allocator STATIC allocator.c)
target_link_libraries(test_allocator PUBLIC test_support)
target_link_options(test_allocator INTERFACE LINKER:--wrap=posix_memalign,--wrap=free)

if(MPI_C_FOUND)
  add_library(test_mpi_rows STATIC mpi_rows.c)
  target_link_libraries(test_mpi_rows PUBLIC test_support MPI::MPI_C)
  add_library(test_mpi_main STATIC mpi_main.c)
  target_link_libraries(test_mpi_main PUBLIC test_check test_mpi_rows)
endif()
