foreach(file index.html page.css page.js)
  file(READ page/${file} ${file})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/${file})
endforeach()
configure_file(page/page_files.h.in generated/page_files.h @ONLY)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cc)
add_library(oteg_server_lib STATIC ${sources})
target_include_directories(oteg_server_lib PUBLIC src)
target_include_directories(oteg_server_lib SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(oteg_server_lib
  PUBLIC oteg_core_for_server oteg_wire spdlog::spdlog
  PRIVATE ${GRPC_REFLECTION_LIBRARY} PkgConfig::grpc PkgConfig::httplib
          PkgConfig::nats PkgConfig::prometheus OpenSSL::SSL)

add_executable(oteg-server main.cc flags.cc)
target_compile_definitions(oteg-server PRIVATE OTEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(oteg-server PRIVATE oteg_server_lib absl::synchronization CLI11::CLI11)
