# find_package(invaskit) defines invaskit::invaskit.
# find_package(invaskit COMPONENTS mpi) also defines invaskit::invaskit_mpi, and looks for MPI.
include("${CMAKE_CURRENT_LIST_DIR}/invaskit-targets.cmake")

set(invaskit_mpi_FOUND FALSE)
if("mpi" IN_LIST invaskit_FIND_COMPONENTS
   AND EXISTS "${CMAKE_CURRENT_LIST_DIR}/invaskit_mpi-targets.cmake")
  find_package(MPI QUIET COMPONENTS C)
  if(MPI_C_FOUND)
    include("${CMAKE_CURRENT_LIST_DIR}/invaskit_mpi-targets.cmake")
    set(invaskit_mpi_FOUND TRUE)
  endif()
endif()

foreach(_invaskit_part IN LISTS invaskit_FIND_COMPONENTS)
  if(invaskit_FIND_REQUIRED_${_invaskit_part} AND NOT invaskit_${_invaskit_part}_FOUND)
    set(invaskit_FOUND FALSE)
    string(CONCAT invaskit_NOT_FOUND_MESSAGE "The component ${_invaskit_part} is not available. "
           "The only component is mpi, which needs libinvaskit_mpi, MPI and the language C.")
  endif()
endforeach()
unset(_invaskit_part)
