add_executable(options_page options_page.c)
target_link_libraries(options_page PRIVATE invaskit)
add_test(NAME options_page COMMAND sh -c "\"$0\" | diff -u \"$1\" -" $<TARGET_FILE:options_page>
                                   ${PROJECT_SOURCE_DIR}/docs/options.md)
