# Reads the files that people have. It needs no gRPC, so the fuzzers can build it alone.
find_package(ZLIB REQUIRED)
find_package(simdjson REQUIRED)
pkg_check_modules(file_readers REQUIRED IMPORTED_TARGET libarchive uchardet)
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(oteg_files STATIC ${sources})
oteg_join_sources(oteg_files)
target_include_directories(oteg_files PUBLIC ..)
target_link_libraries(oteg_files
  PUBLIC oteg::base absl::strings
  PRIVATE absl::flat_hash_map absl::flat_hash_set PkgConfig::file_readers PkgConfig::xxhash simdjson::simdjson
          ZLIB::ZLIB)
