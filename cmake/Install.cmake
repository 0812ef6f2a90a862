# cmake --install, the CMake package, and the .deb.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/oteg)
function(oteg_install_component component)
  foreach(name ${ARGN})
    set_target_properties(oteg_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS oteg_${name} EXPORT oteg-${component})
  endforeach()
  install(EXPORT oteg-${component} NAMESPACE oteg:: DESTINATION ${package_directory})
  install(DIRECTORY ${component}/include/ TYPE INCLUDE)
endfunction()

oteg_install_component(core base core)
write_basic_package_version_file(oteg-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/oteg-config.cmake ${PROJECT_BINARY_DIR}/oteg-config-version.cmake
        DESTINATION ${package_directory})
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
if(OTEG_BUILD_SERVICE)
  oteg_install_component(client wire client)
  install(TARGETS oteg oteg-server)
  install(DIRECTORY proto/oteg DESTINATION ${CMAKE_INSTALL_DATADIR}/oteg/proto)
  install(FILES deploy/systemd/oteg.service DESTINATION lib/systemd/system)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The oteg project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "A gRPC server that learns user x item x time tensors, its command, and C++ libraries.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS tzdata)
# For building against the libraries.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libabsl-dev, libeigen3-dev, libfftw3-dev, libfmt-dev, \
libgrpc++-dev, libhwy-dev, libprotobuf-dev, libspdlog-dev, libxxhash-dev, pkg-config")
include(CPack)
