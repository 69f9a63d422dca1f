# zlib's CRC-32 stands in for the library's own when a test forges a checksum.
find_package(ZLIB REQUIRED)

add_executable(test_saved test_damage.c test_failures.c test_files.c test_fixtures.c
               test_released.c test_round_trip.c samples.c saved.c)
target_compile_definitions(test_saved PRIVATE FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
target_link_libraries(test_saved PRIVATE test_main test_allocator test_support invaskit_static ZLIB::ZLIB)
add_test(NAME saved COMMAND test_saved)
set_tests_properties(saved PROPERTIES LABELS unit TIMEOUT 600)

# ./fuzz links this with libFuzzer. Compiling it here keeps it in step with the rest.
add_library(fuzz_loader_object OBJECT fuzz_loader.c)
target_link_libraries(fuzz_loader_object PRIVATE test_support)
if(INVASKIT_SANITIZE MATCHES fuzzer)
  add_executable(fuzz_loader saved.c $<TARGET_OBJECTS:fuzz_loader_object>)
  target_link_libraries(fuzz_loader PRIVATE test_support invaskit_static ZLIB::ZLIB)
  target_link_options(fuzz_loader PRIVATE -fsanitize=fuzzer)
endif()
