# The console and the OpenAPI description, as the rows of a table in http/routes.cc.
file(GLOB page_files CONFIGURE_DEPENDS page/*)
set(page_rows "")
foreach(file ${page_files} ${PROJECT_SOURCE_DIR}/proto/openapi.json)
  cmake_path(GET file FILENAME name)
  file(READ ${file} content)
  string(APPEND page_rows "PageFile{\"${name}\", R\"page(${content})page\"},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
endforeach()
file(CONFIGURE OUTPUT generated/page_files.inc CONTENT "@page_rows@" @ONLY)

# The messages of gRPC's health and reflection services.
configure_file(standard/health.proto standard/grpc/health/v1/health.proto COPYONLY)
foreach(version v1 v1alpha)
  configure_file(standard/reflection.proto standard/grpc/reflection/${version}/reflection.proto @ONLY)
endforeach()
set(stems health/v1/health reflection/v1/reflection reflection/v1alpha/reflection)
list(TRANSFORM stems REPLACE "^.+$" "grpc/\\0.proto" OUTPUT_VARIABLE standard_protos)
foreach(suffix cc h)
  list(TRANSFORM stems REPLACE "^.+$" "${CMAKE_CURRENT_BINARY_DIR}/generated/grpc/\\0.pb.${suffix}"
    OUTPUT_VARIABLE standard_${suffix})
endforeach()
add_custom_command(
  OUTPUT ${standard_cc} ${standard_h}
  COMMAND protobuf::protoc -I standard --cpp_out=generated ${standard_protos}
  DEPENDS standard/health.proto standard/reflection.proto)
set_source_files_properties(${standard_cc} PROPERTIES COMPILE_OPTIONS "-w;${OTEG_COLD_CODE}")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cc)
add_library(oteg_server_lib STATIC ${sources} ${standard_cc})
oteg_join_sources(oteg_server_lib)
target_include_directories(oteg_server_lib PUBLIC src)
target_include_directories(oteg_server_lib SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(oteg_server_lib
  PUBLIC oteg_core_for_server oteg_wire spdlog::spdlog
  PRIVATE absl::synchronization nlohmann_json::nlohmann_json OpenSSL::Crypto PkgConfig::grpc
          PkgConfig::http PkgConfig::nats PkgConfig::prometheus simdjson::simdjson ZLIB::ZLIB)

add_executable(oteg-server main.cc flags.cc)
oteg_join_sources(oteg-server)
target_compile_options(oteg-server PRIVATE ${OTEG_COLD_CODE})
target_compile_definitions(oteg-server PRIVATE OTEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(oteg-server PRIVATE oteg_server_lib CLI11::CLI11)
