pkg_check_modules(lapack REQUIRED IMPORTED_TARGET lapacke openblas)
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(oteg-bench ${sources} ../tests/support/streams.cc ../tests/support/shop_simulation.cc)
oteg_join_sources(oteg-bench)
target_include_directories(oteg-bench PRIVATE . ../tests)
target_link_libraries(oteg-bench PRIVATE
  oteg_core_internals oteg::client oteg_files oteg_wire absl::synchronization PkgConfig::grpc PkgConfig::http
  PkgConfig::lapack
  spdlog::spdlog)
add_dependencies(oteg-bench oteg oteg-server)

add_executable(oteg-probe probe/probe.cc)
target_link_libraries(oteg-probe PRIVATE oteg::core)
add_dependencies(oteg-bench oteg-probe)

# The same program on an earlier release's library, which bench/peers.py builds.
if(OTEG_RELEASE_DIR)
  add_executable(oteg-probe-release EXCLUDE_FROM_ALL probe/probe.cc)
  target_include_directories(oteg-probe-release PRIVATE ${OTEG_RELEASE_DIR}/core/include)
  target_link_libraries(oteg-probe-release PRIVATE
    ${OTEG_RELEASE_DIR}/build/core/liboteg_core.a ${OTEG_RELEASE_DIR}/build/core/liboteg_base.a
    absl::btree absl::flat_hash_map absl::statusor absl::time spdlog::spdlog
    PkgConfig::fftw3 PkgConfig::highway PkgConfig::xxhash)
endif()
