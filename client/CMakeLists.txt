file(GLOB sources CONFIGURE_DEPENDS src/*.cc)
add_library(oteg_client ${sources})
oteg_join_sources(oteg_client)
add_library(oteg::client ALIAS oteg_client)
target_include_directories(oteg_client
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(oteg_client PUBLIC oteg::base PRIVATE oteg_wire PkgConfig::grpc)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cc evaluation/*.cc)
add_executable(oteg ${sources})
oteg_join_sources(oteg arguments.cc)
set_source_files_properties(cli/arguments.cc PROPERTIES COMPILE_OPTIONS ${OTEG_COLD_CODE})
target_compile_definitions(oteg PRIVATE OTEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(oteg PRIVATE
  oteg::client oteg_core_for_server oteg_files oteg_wire absl::flat_hash_map absl::flat_hash_set
  CLI11::CLI11 nlohmann_json::nlohmann_json)
