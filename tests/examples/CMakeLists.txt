if(NOT TARGET five_calls)
  return()
endif()

# Each is a function of ./check, which is given the command that runs the example.
function(add_example_test name)
  add_test(NAME example_${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${name} ${ARGN})
  set_tests_properties(example_${name} PROPERTIES LABELS examples TIMEOUT 600)
endfunction()

add_example_test(five_calls $<TARGET_FILE:five_calls>)
if(TARGET invaskit-fit)
  foreach(name geoid regression classification bad_input)
    add_example_test(${name} $<TARGET_FILE:invaskit-fit>)
  endforeach()
endif()
if(TARGET distributed)
  add_example_test(distributed ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3
                   $<TARGET_FILE:distributed>)
  set_tests_properties(example_distributed PROPERTIES PROCESSORS 3)
endif()
