find_package(ZLIB REQUIRED)

# The readers of data files. The benchmarks use them too.
add_library(example_readers STATIC cells.c columns.c geoid.c layout.c libsvm.c number.c table.c text.c)
target_include_directories(example_readers PUBLIC .)
target_link_libraries(example_readers PRIVATE ZLIB::ZLIB m)

add_executable(five_calls five_calls.c)
target_link_libraries(five_calls PRIVATE invaskit m)
