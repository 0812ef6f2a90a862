# What to build, and the compiler settings that every target shares.
option(OTEG_BUILD_SERVICE "Build the server, the client library and the oteg command (needs gRPC)" ON)
option(OTEG_BUILD_TESTS "Build the tests" OFF)
option(OTEG_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(OTEG_BUILD_FUZZERS "Build the libFuzzer targets (needs Clang)" OFF)
option(OTEG_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
option(OTEG_JOIN_SOURCES "Compile each folder as one file: quicker from cold, slower after an edit" ON)
set(OTEG_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
  if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
    unset(CMAKE_CXX_COMPILER_LAUNCHER CACHE)
  endif()
endif()

# Designated initialisers that leave fields at their defaults are the house style.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
# GCC 12 sees an overlapping copy in "literal" + std::string, where there is none.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
# Position-independent code would otherwise keep every call between our own functions.
add_compile_options(-fno-semantic-interposition)
if(OTEG_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
if(OTEG_SANITIZE)
  add_compile_options(-fsanitize=${OTEG_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${OTEG_SANITIZE})
endif()
if(OTEG_BUILD_FUZZERS)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# Most of a compiler's time, and of clang-tidy's, goes to the same headers again and again. So the
# sources of each folder are compiled as one, and a private name must be unique within its folder.
# Each of these patterns counts as one folder, with those below it.
set(OTEG_FOLDER_GROUPS
  core/src/engine core/src/learner/ranking "core/src/(axis|model|results)" "core/src/(registry|storage)" server/src)

# Left out are generated files, Highway's kernels, which include themselves, and those listed.
function(oteg_join_sources target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${OTEG_JOIN_SOURCES} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source FILENAME name)
    if(source MATCHES "^\\$<" OR name IN_LIST ARGN OR name MATCHES "(_kernels|\\.pb)\\.cc$")
      continue()
    endif()
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME name)
    foreach(group ${OTEG_FOLDER_GROUPS})
      if(folder MATCHES "/${group}(/[a-z]+)?$")
        string(MAKE_C_IDENTIFIER ${group} name)
      endif()
    endforeach()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP "in_${name}")
  endforeach()
endfunction()

# For code that does little of the work and takes long to optimise. Not -O0: the linker may pick
# this file's copy of a template, such as std::string, for the whole program.
set(OTEG_COLD_CODE $<$<NOT:$<CONFIG:Debug>>:-O1>)
