# `cmake --install`, and the Debian package that `cpack` makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/ghostnote)
install(TARGETS libghostnote libghostnote_static EXPORT ghostnote INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES client/api/include/ghostnote.h TYPE INCLUDE)
install(EXPORT ghostnote FILE ghostnote-targets.cmake NAMESPACE ghostnote:: DESTINATION ${package_folder})

list(JOIN ghostnote_modules " " modules)
# Not Requires.private, which would make those who link the shared library install these libraries' headers.
list(TRANSFORM ghostnote_modules REPLACE "^lib" "" OUTPUT_VARIABLE static_flags)
list(JOIN static_flags " -l" static_flags)
list(TRANSFORM ghostnote_runtime PREPEND -l OUTPUT_VARIABLE runtime)
list(JOIN runtime " " runtime)
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/ghostnote.pc.in ghostnote.pc @ONLY)
configure_file(cmake/ghostnote-config.cmake.in package/ghostnote-config.cmake @ONLY)
write_basic_package_version_file(package/ghostnote-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ghostnote.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${package_folder})

set(doc_folder ${CMAKE_INSTALL_DATAROOTDIR}/doc/ghostnote)
install(FILES LICENSE DESTINATION ${doc_folder} RENAME copyright)
install(DIRECTORY examples DESTINATION ${doc_folder})
if(GHOSTNOTE_CLIENT_ONLY)
    return()
endif()
install(FILES README.md DESTINATION ${doc_folder})
install(DIRECTORY docs deploy DESTINATION ${doc_folder} OPTIONAL)
if(ghostnote_module)
    foreach(library opus libsamplerate) # The server's WebAssembly module holds their code.
        install(FILES ${GHOSTNOTE_WASM_SOURCES}/${library}/COPYING DESTINATION ${doc_folder} RENAME copyright.${library})
    endforeach()
endif()

foreach(program ghostnote ghostnote-server ghostnote-client)
    install(TARGETS ${program})
    if(NOT CMAKE_CROSSCOMPILING)
        set(page ${PROJECT_BINARY_DIR}/${program}.1)
        install(CODE "execute_process(COMMAND \"$<TARGET_FILE:${program}>\" --manual OUTPUT_FILE \"${page}\"
                                      COMMAND_ERROR_IS_FATAL ANY)")
        install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    endif()
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME ghostnote)
set(CPACK_PACKAGE_CONTACT "The Ghostnote developers")
set(CPACK_PACKAGE_DESCRIPTION "A server that describes each track ahead of time, a client and a C library
that rebuild lost packets from that description, and tools to study loss and
model sound.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS # For static linking.
    "libopus-dev, libsamplerate0-dev, libfftw3-dev, libfmt-dev, libssl-dev, libsrtp2-dev")
include(CPack)
