# The other folders build on support/, so it comes first.
add_subdirectory(support)
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  get_filename_component(folder ${list} DIRECTORY)
  if(NOT folder STREQUAL "${CMAKE_CURRENT_SOURCE_DIR}/support")
    add_subdirectory(${folder})
  endif()
endforeach()
