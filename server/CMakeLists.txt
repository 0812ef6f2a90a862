file(GLOB sources CONFIGURE_DEPENDS src/*.cc)
add_library(oteg_server_lib STATIC ${sources})
target_include_directories(oteg_server_lib PUBLIC src)
target_link_libraries(oteg_server_lib
  PUBLIC oteg::core oteg_wire spdlog::spdlog
  PRIVATE ${GRPC_REFLECTION_LIBRARY} PkgConfig::grpc OpenSSL::Crypto)

add_executable(oteg-server main.cc flags.cc)
target_compile_definitions(oteg-server PRIVATE OTEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(oteg-server PRIVATE oteg_server_lib CLI11::CLI11)
