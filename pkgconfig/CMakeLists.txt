# Installation. Nothing installed holds the prefix, so the whole tree may be moved.
include(CMakePackageConfigHelpers)
set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/invaskit)
set(pc_dir ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH pc_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pc_to_prefix ${pc_to_prefix})
file(RELATIVE_PATH prefix_to_lib ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH prefix_to_include ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})

# A library with its header, its .pc file and its CMake target. Further arguments go to install().
function(install_library name)
  string(REPLACE "_" "-" pc ${name}.pc)
  configure_file(${pc}.in ${pc} @ONLY)
  install(TARGETS ${name} EXPORT ${name}-targets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} ${ARGN})
  install(EXPORT ${name}-targets NAMESPACE invaskit:: DESTINATION ${cmake_dir} ${ARGN})
  install(FILES ${PROJECT_SOURCE_DIR}/api/${name}.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} ${ARGN})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${pc} DESTINATION ${pc_dir} ${ARGN})
endfunction()

install_library(invaskit)
write_basic_package_version_file(invaskit-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES invaskit-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/invaskit-config-version.cmake
        DESTINATION ${cmake_dir})
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/libinvaskit
        RENAME copyright)

if(TARGET invaskit_mpi)
  list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_cflags)
  list(JOIN mpi_cflags " " mpi_cflags)
  list(JOIN MPI_C_LIBRARIES " " mpi_libs)
  set_target_properties(invaskit_mpi PROPERTIES INSTALL_RPATH $ORIGIN)
  install_library(invaskit_mpi COMPONENT mpi)
endif()

if(INVASKIT_TOP_LEVEL)
  include(debian.cmake)
endif()
