file(GLOB sources CONFIGURE_DEPENDS src/*.cc)
add_library(oteg_client ${sources})
oteg_join_sources(oteg_client)
add_library(oteg::client ALIAS oteg_client)
target_include_directories(oteg_client
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(oteg_client PUBLIC oteg::base PRIVATE oteg_wire PkgConfig::grpc)

file(GLOB sources CONFIGURE_DEPENDS evaluation/*.cc)
add_library(oteg_evaluation OBJECT ${sources})
oteg_join_sources(oteg_evaluation)
target_link_libraries(oteg_evaluation
  PUBLIC oteg::client oteg_core_for_server oteg_files absl::flat_hash_map absl::flat_hash_set)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cc)
add_executable(oteg ${sources})
oteg_join_sources(oteg arguments.cc)
target_compile_options(oteg PRIVATE ${OTEG_COLD_CODE})
target_compile_definitions(oteg PRIVATE OTEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(oteg PRIVATE oteg_evaluation oteg_wire CLI11::CLI11 nlohmann_json::nlohmann_json)
