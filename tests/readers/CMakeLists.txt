if(NOT TARGET example_readers)
  return()
endif()
find_package(ZLIB REQUIRED)

add_executable(test_readers test_geoid.c test_libsvm.c test_table.c test_text.c expect.c)
target_link_libraries(test_readers PRIVATE example_readers test_main test_support invaskit ZLIB::ZLIB)
add_test(NAME readers COMMAND test_readers)
set_tests_properties(readers PROPERTIES LABELS examples)

# ./fuzz links these with libFuzzer. Compiling them here keeps them in step with the readers.
add_library(fuzz_targets OBJECT fuzz_libsvm.c fuzz_table.c)
target_link_libraries(fuzz_targets PRIVATE example_readers)
