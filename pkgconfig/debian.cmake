# `cpack` makes libinvaskit, and libinvaskit-mpi from the component `mpi`. dpkg-shlibdeps finds the
# dependencies, so the first asks for neither MPI nor any -dev package.
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_NAME libinvaskit)
set(CPACK_PACKAGE_CONTACT "the libinvaskit authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_NAME libinvaskit)
set(CPACK_DEBIAN_UNSPECIFIED_DESCRIPTION "The library, its header, and pkg-config and CMake files.")

set(mpi_package libopenmpi-dev)
if(MPI_C_LIBRARIES MATCHES mpich)
  set(mpi_package libmpich-dev)
endif()
set(CPACK_DEBIAN_MPI_PACKAGE_DEPENDS "libinvaskit (= ${PROJECT_VERSION}), ${mpi_package}")
set(CPACK_DEBIAN_MPI_DESCRIPTION "The same calls, distributed over MPI.")

include(CPack)
