find_package(ZLIB REQUIRED)

# The readers of data files. The benchmarks use them too.
add_library(example_readers STATIC cells.c columns.c geoid.c layout.c libsvm.c number.c table.c text.c)
target_include_directories(example_readers PUBLIC .)
target_link_libraries(example_readers PRIVATE ZLIB::ZLIB m)

add_executable(five_calls five_calls.c)
target_link_libraries(five_calls PRIVATE invaskit m)

add_executable(invaskit-fit fit/arguments.c fit/geometry.c fit/help.c fit/main.c fit/model.c
               fit/problem.c fit/report.c)
target_link_libraries(invaskit-fit PRIVATE example_readers invaskit m)

if(MPI_C_FOUND)
  add_executable(distributed distributed.c)
  target_link_libraries(distributed PRIVATE invaskit_mpi m)
endif()
