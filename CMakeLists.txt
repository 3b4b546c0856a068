# For add_subdirectory and FetchContent. The Makefile does the work, in CMake's build
# folder and only for the libraries that the host links. See docs/migrating.md.

cmake_minimum_required(VERSION 3.16...3.25)
project(fe LANGUAGES C)

set(FE_DIALECT fe CACHE STRING "The dialect of the target fe::fe")
set(FE_GCSTACKSIZE "" CACHE STRING "Size of the root stack, if not the library's default")
set(FE_STACKLIMIT "" CACHE STRING "Bytes of C stack that the library may use, if not the default")
set(FE_NUMBER float CACHE STRING "The type of fe_Number: float or double")
set(FE_EXTRAS "" CACHE STRING "ON defines >, >=, %, //, eval and gensym; OFF leaves their code out")
set(FE_HEADER "" CACHE STRING "The host's own fe.h, to be checked against these settings")
set(FE_TARGET "" CACHE STRING "The Rust target, when cross-compiling")
option(FE_COMPILER "Include the compiler tier" ON)
option(FE_STDIO "Use C's stdio" ON)
option(FE_STRESS "Collect at every allocation, to find missing roots" OFF)

if(CMAKE_CROSSCOMPILING AND NOT FE_TARGET)
  message(FATAL_ERROR "Set FE_TARGET to the Rust target, such as aarch64-unknown-linux-gnu")
endif()
find_program(FE_MAKE NAMES gmake make NO_CMAKE_FIND_ROOT_PATH)
if(NOT FE_MAKE)
  message(FATAL_ERROR "Building Fe needs GNU make")
endif()

set(fe_libdir "${PROJECT_BINARY_DIR}/lib")
set(fe_includedir "${PROJECT_SOURCE_DIR}/include")
set(fe_scope GLOBAL)

# MAKEFLAGS would carry the host's own make variables into ours.
set(fe_make "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS
  "${FE_MAKE}" --silent -C "${PROJECT_SOURCE_DIR}" "BUILD=${fe_libdir}"
  "TARGET=${FE_TARGET}" "STACKLIMIT=${FE_STACKLIMIT}" "NUMBER=${FE_NUMBER}"
  "CC=${CMAKE_C_COMPILER}" "AR=${CMAKE_AR}" "OBJCOPY=${CMAKE_OBJCOPY}")
if(FE_GCSTACKSIZE)
  list(APPEND fe_make GCSTACKSIZE=${FE_GCSTACKSIZE})
endif()
if(FE_EXTRAS)
  list(APPEND fe_make EXTRAS=1)
elseif(NOT FE_EXTRAS STREQUAL "")
  list(APPEND fe_make EXTRAS=0)
endif()
foreach(switch COMPILER STDIO STRESS)
  if(FE_${switch})
    list(APPEND fe_make ${switch}=1)
  else()
    list(APPEND fe_make ${switch}=0)
  endif()
endforeach()

execute_process(COMMAND ${fe_make} "${fe_libdir}/obj/fe-libraries.cmake" RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "Fe's Makefile refused these settings")
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS mk/products.mk)
include(packaging/fe-import.cmake)
include("${fe_libdir}/obj/fe-libraries.cmake")
if(NOT fe_chosen IN_LIST fe_libraries)
  message(FATAL_ERROR "There is no library for FE_DIALECT '${FE_DIALECT}'")
endif()

if(FE_HEADER)
  if(NOT FE_GCSTACKSIZE)
    set(FE_GCSTACKSIZE 256)
  endif()
  fe_check_header("${PROJECT_SOURCE_DIR}/packaging/check-header.c" ${FE_NUMBER} ${FE_GCSTACKSIZE})
endif()

foreach(name IN LISTS fe_libraries)
  add_custom_target(fe-build-${name} COMMAND ${fe_make} lib${name}
    BYPRODUCTS "${fe_libdir}/lib${name}.a" "${fe_libdir}/lib${name}.so" VERBATIM)
  foreach(target fe::lib${name} fe::lib${name}-shared)
    if(TARGET ${target})
      add_dependencies(${target} fe-build-${name})
    endif()
  endforeach()
endforeach()

# Built on its own, there is no host to ask for a library.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set_target_properties(fe-build-${fe_chosen} PROPERTIES EXCLUDE_FROM_ALL FALSE)
endif()
