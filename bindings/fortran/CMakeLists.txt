enable_language(Fortran)
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  add_compile_options(-std=f2008 -frecursive -O1) # a thin layer: more only slows the build
else()
  set_directory_properties(PROPERTIES COMPILE_OPTIONS "")
endif()

set(module_dir ${CMAKE_CURRENT_BINARY_DIR}/modules)
set(installed_modules ${CMAKE_INSTALL_LIBDIR}/invaskit/fortran)
set(installed_source ${CMAKE_INSTALL_DATADIR}/invaskit/fortran)
file(MAKE_DIRECTORY ${module_dir})
file(RELATIVE_PATH pc_to_source ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_DATADIR}/invaskit/fortran)

# An archive, so that the C library's package does not come to need a Fortran runtime. It is built
# from the one source file that is installed for other compilers. Further arguments go to install().
function(add_module_library name module source)
  add_library(${name} STATIC ${source})
  add_library(invaskit::${name} ALIAS ${name})
  target_include_directories(${name} PUBLIC ${module_dir})
  set_target_properties(${name} PROPERTIES Fortran_MODULE_DIRECTORY ${module_dir}
                        POSITION_INDEPENDENT_CODE ON)
  string(REPLACE "_" "-" pc ${name}.pc)
  configure_file(${pc}.in ${pc} @ONLY)
  install(TARGETS ${name} ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR} ${ARGN})
  install(FILES ${module_dir}/${module}.mod DESTINATION ${installed_modules} ${ARGN})
  install(FILES ${source} DESTINATION ${installed_source} ${ARGN})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${pc} DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
          ${ARGN})
endfunction()

# Each part uses only those before it.
set(parts raw calls lock handles callbacks settings contexts kernels trees matrices storage
          factorizations iterations regression processes invaskit)
list(TRANSFORM parts REPLACE "(.+)" "${CMAKE_CURRENT_SOURCE_DIR}/src/\\1.f90")
set(joined ${CMAKE_CURRENT_BINARY_DIR}/invaskit.f90)
add_custom_command(OUTPUT ${joined} COMMAND ${CMAKE_COMMAND} -E cat ${parts} > ${joined}
                   DEPENDS ${parts} VERBATIM)
add_module_library(invaskit_fortran invaskit ${joined})
target_link_libraries(invaskit_fortran PUBLIC invaskit Threads::Threads)

if(TARGET invaskit_mpi)
  find_package(MPI COMPONENTS Fortran)
endif()
if(TARGET invaskit_mpi AND MPI_Fortran_HAVE_F08_MODULE)
  add_module_library(invaskit_fortran_mpi invaskit_mpi src/invaskit_mpi.f90 COMPONENT mpi)
  target_link_libraries(invaskit_fortran_mpi PUBLIC invaskit_fortran invaskit_mpi MPI::MPI_Fortran)
endif()

# Fortran is enabled only from this folder down, so its examples are added from here.
if(INVASKIT_BUILD_EXAMPLES)
  add_subdirectory(${PROJECT_SOURCE_DIR}/examples/fortran examples)
endif()
if(INVASKIT_BUILD_TESTS)
  add_subdirectory(tests)
endif()
