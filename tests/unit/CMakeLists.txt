# Every test_*.c is one CUnit program. It links the shared library, unless it is named
# test_internal_* (the static library and its headers) or test_*alloc* (also support/allocator.h).
file(GLOB sources CONFIGURE_DEPENDS test_*.c)
foreach(source IN LISTS sources)
  get_filename_component(program ${source} NAME_WE)
  add_executable(${program} ${source})
  target_link_libraries(${program} PRIVATE test_main test_check)
  if(program MATCHES "alloc")
    target_link_libraries(${program} PRIVATE test_allocator test_support invaskit_static)
  elseif(program MATCHES "^test_internal_")
    target_link_libraries(${program} PRIVATE test_support invaskit_static)
  else()
    target_link_libraries(${program} PRIVATE test_support invaskit)
  endif()
  string(REGEX REPLACE "^test_" "" name ${program})
  add_test(NAME ${name} COMMAND ${program})
  set_tests_properties(${name} PROPERTIES LABELS unit TIMEOUT 600)
endforeach()

# The guest's manners again with each threaded build of OpenBLAS that Debian has installed.
foreach(build openmp pthread)
  set(folder /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/openblas-${build})
  if(TARGET test_guest AND EXISTS ${folder}/libopenblas.so.0)
    add_test(NAME guest_${build} COMMAND test_guest)
    set_tests_properties(guest_${build} PROPERTIES LABELS unit TIMEOUT 600
                         ENVIRONMENT LD_LIBRARY_PATH=${folder})
  endif()
endforeach()
