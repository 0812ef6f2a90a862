# The headers' plain types and the text helpers: all that a client needs, and free of FFTW.
add_library(oteg_base src/base/limits.cc src/base/text.cc)
add_library(oteg::base ALIAS oteg_base)
target_compile_features(oteg_base PUBLIC cxx_std_20)
target_include_directories(oteg_base
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(oteg_base
  PUBLIC absl::function_ref absl::status absl::statusor absl::strings absl::time fmt::fmt Threads::Threads)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cc)
list(FILTER sources EXCLUDE REGEX "src/base/(limits|text).cc$|src/learner/ranking/|src/paper/")
file(GLOB_RECURSE ranking_sources CONFIGURE_DEPENDS src/learner/ranking/*.cc)
file(GLOB paper_sources CONFIGURE_DEPENDS src/paper/*.cc)
add_library(oteg_models OBJECT ${sources})
add_library(oteg_ranking OBJECT ${ranking_sources})
set(objects $<TARGET_OBJECTS:oteg_models> $<TARGET_OBJECTS:oteg_ranking>)
add_library(oteg_core ${objects} ${paper_sources})
add_library(oteg::core ALIAS oteg_core)
# Our programs do without src/paper. They may use internal/, which is not installed and may change.
add_library(oteg_core_for_server STATIC ${objects})
target_include_directories(oteg_core_for_server INTERFACE internal)

foreach(target oteg_models oteg_ranking oteg_core oteg_core_for_server)
  oteg_join_sources(${target} packed_gram.cc sym_product.cc)
  target_include_directories(${target} PRIVATE internal src)
  target_link_libraries(${target}
    PUBLIC oteg::base
    PRIVATE absl::btree absl::flat_hash_map absl::flat_hash_set absl::hash Eigen3::Eigen spdlog::spdlog
            PkgConfig::fftw3 PkgConfig::highway PkgConfig::xxhash)
  # Neither changes a finite result: nothing reads errno after a maths call, and no complex
  # number here is infinite.
  target_compile_options(${target} PRIVATE -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
endforeach()
# Rounding grows through a trained layer, so there a * b + c is fused only where the source says so.
# Without traps, a loop that clamps can be vectorised.
target_compile_options(oteg_ranking PRIVATE -ffp-contract=off -fno-trapping-math)
if(OTEG_SANITIZE MATCHES address)
  # Otherwise the exact step's accumulators stay in memory, and its tests take much longer.
  set_source_files_properties(src/engine/exact/packed_gram.cc
    PROPERTIES COMPILE_OPTIONS "-O3;-fno-sanitize-address-use-after-scope")
endif()

# The private headers, for tests and benchmarks.
add_library(oteg_core_internals INTERFACE)
target_include_directories(oteg_core_internals INTERFACE internal src)
target_link_libraries(oteg_core_internals INTERFACE
  oteg::core absl::btree absl::flat_hash_map Eigen3::Eigen PkgConfig::highway PkgConfig::xxhash)
