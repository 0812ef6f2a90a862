# The generated messages, and their conversions to and from core's types.
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} oteg/v1/*.proto)
list(TRANSFORM protos REPLACE "^(.*)\\.proto$" "${generated}/\\1" OUTPUT_VARIABLE stems)
foreach(suffix pb.cc pb.h)
  list(TRANSFORM stems APPEND .${suffix} OUTPUT_VARIABLE ${suffix})
endforeach()
add_custom_command(
  OUTPUT ${pb.cc} ${pb.h}
  COMMAND protobuf::protoc -I . --cpp_out=${generated} ${protos}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos})
set_source_files_properties(${pb.cc} PROPERTIES COMPILE_OPTIONS "-w;${OTEG_COLD_CODE}")
set_source_files_properties(${generated}/oteg/v1/prediction_service.pb.cc PROPERTIES COMPILE_OPTIONS -w)

add_library(oteg_wire ${pb.cc} wire/convert.cc wire/convert_catalog.cc wire/convert_lists.cc wire/convert_results.cc)
oteg_join_sources(oteg_wire)
target_include_directories(oteg_wire PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_include_directories(oteg_wire SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(oteg_wire PUBLIC oteg::base protobuf::libprotobuf)

