# R and Julia build with their own tools, against the installed library.
option(INVASKIT_WITH_FORTRAN "Build the Fortran module if there is a compiler" ${INVASKIT_TOP_LEVEL})
if(INVASKIT_WITH_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
  if(CMAKE_Fortran_COMPILER)
    add_subdirectory(fortran)
  endif()
endif()
