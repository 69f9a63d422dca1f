# Gives the consumer's source the project's warnings, and clang-tidy its flags.
add_library(package_consumer OBJECT consumer/solve.c)
target_link_libraries(package_consumer PRIVATE invaskit)

# A library built with sanitizers imports their runtime, and is not what gets installed.
if(INVASKIT_SANITIZE)
  return()
endif()

function(add_package_test name script)
  add_test(NAME package_${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(package_${name} PROPERTIES LABELS package TIMEOUT 300
                       ENVIRONMENT CC=${CMAKE_C_COMPILER})
endfunction()

add_package_test(layers layers ${PROJECT_SOURCE_DIR}/impl)
foreach(library invaskit invaskit_mpi)
  if(TARGET ${library})
    add_package_test(symbols_${library} symbols $<TARGET_FILE:${library}> lib${library})
    add_package_test(complete_${library} complete $<TARGET_FILE:${library}>
                     ${PROJECT_SOURCE_DIR}/api/${library}.h)
  endif()
endforeach()
add_package_test(moved_prefix moved-prefix ${PROJECT_BINARY_DIR} ${CMAKE_INSTALL_LIBDIR})
