file(GLOB sources CONFIGURE_DEPENDS */*.c)
file(GLOB simd_sources CONFIGURE_DEPENDS */simd_*.c)
list(FILTER sources EXCLUDE REGEX "/impl/mpi/[^/]*$|/simd_[^/]*$")

# What the library's own sources compile with. Tests of internals use it too.
add_library(invaskit_internal INTERFACE)
target_include_directories(invaskit_internal INTERFACE . ${PROJECT_SOURCE_DIR}/api)
target_link_libraries(invaskit_internal INTERFACE PkgConfig::OPENBLAS PkgConfig::LAPACKE
                      PkgConfig::HWLOC Threads::Threads m)

set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

add_library(invaskit_core OBJECT ${sources})
target_link_libraries(invaskit_core PRIVATE invaskit_internal)
target_compile_definitions(invaskit_core PRIVATE IK_VERSION="${PROJECT_VERSION}")
set(objects $<TARGET_OBJECTS:invaskit_core>)

# These sources are compiled once for each instruction set. They get -O3 even with no build type,
# but not for a debugger, nor under sanitizers, where it takes minutes.
if(NOT INVASKIT_SANITIZE)
  set(engine_level $<$<NOT:$<CONFIG:Debug>>:-O3>)
endif()
function(add_engine name)
  add_library(invaskit_${name} OBJECT ${simd_sources})
  target_link_libraries(invaskit_${name} PRIVATE invaskit_internal)
  target_compile_options(invaskit_${name} PRIVATE ${engine_level} -ffp-contract=fast
                         -fno-math-errno ${ARGN})
  set(objects ${objects} $<TARGET_OBJECTS:invaskit_${name}> PARENT_SCOPE)
endfunction()
add_engine(portable -DIK_PORTABLE)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Checks of arithmetic and of the stack keep a tile out of registers, and cost 30 times its time.
  # The portable copy of the same source keeps them.
  if(INVASKIT_SANITIZE MATCHES address AND CMAKE_C_COMPILER_ID STREQUAL GNU)
    set(engine_level -O2 -fpeel-loops -fno-sanitize=undefined -fno-sanitize-address-use-after-scope
        --param=asan-stack=0)
  endif()
  add_engine(avx2 -DIK_AVX2 -mavx2 -mfma)
  add_engine(avx512 -DIK_AVX512 -mavx512f -mavx512dq -mfma -mprefer-vector-width=512)
endif()

function(add_public_library name)
  add_library(${name} SHARED ${ARGN})
  add_library(invaskit::${name} ALIAS ${name})
  set(version_script ${PROJECT_SOURCE_DIR}/api/invaskit.map)
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/api>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_options(${name} PRIVATE LINKER:--version-script=${version_script})
  set_target_properties(${name} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1
                        LINK_DEPENDS ${version_script})
endfunction()

add_public_library(invaskit ${objects})
target_link_libraries(invaskit PRIVATE $<BUILD_INTERFACE:invaskit_internal>)

# The same objects as an archive, for tests that reach internals or wrap the allocator.
add_library(invaskit_static STATIC EXCLUDE_FROM_ALL ${objects})
target_link_libraries(invaskit_static PUBLIC invaskit_internal)

if(MPI_C_FOUND)
  add_public_library(invaskit_mpi mpi/transport.c)
  target_include_directories(invaskit_mpi PRIVATE .)
  target_link_libraries(invaskit_mpi PUBLIC invaskit MPI::MPI_C)
endif()
