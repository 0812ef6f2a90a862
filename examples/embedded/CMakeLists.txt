# A project of its own. It uses an installed oteg, or with -DOTEG_GIT=URL fetches the core alone.
cmake_minimum_required(VERSION 3.25)
project(oteg_example LANGUAGES CXX)

if(OTEG_GIT)
  include(FetchContent)
  set(OTEG_BUILD_SERVICE OFF CACHE BOOL "")
  FetchContent_Declare(oteg GIT_REPOSITORY ${OTEG_GIT} GIT_TAG HEAD)
  FetchContent_MakeAvailable(oteg)
else()
  find_package(oteg 1 REQUIRED COMPONENTS core client)
  add_executable(remote remote.cc)
  target_link_libraries(remote PRIVATE oteg::client)
endif()

add_executable(embedded embedded.cc)
target_link_libraries(embedded PRIVATE oteg::core)
