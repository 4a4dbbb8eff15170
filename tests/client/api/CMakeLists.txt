# The tests of libghostnote. Those that need no server run in a client-only build too.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
if(GHOSTNOTE_CLIENT_ONLY)
    # The server's session and the virtual network need no more than the client does, so the tests still have them.
    set(top ${PROJECT_SOURCE_DIR})
    ghostnote_library(ghostnote_simulation
        FOLDERS ${top}/server/session
        SOURCES ${top}/server/analysis/track.cpp
            ${top}/server/source/growing_track.cpp ${top}/server/source/lower_rates.cpp
            ${top}/tools/lab/simulate/link.cpp ${top}/tools/lab/simulate/virtual_network.cpp
        PUBLIC ghostnote_proto ghostnote_srtp ghostnote_loss)
endif()
ghostnote_library(ghostnote_test_capture FOLDERS capture PUBLIC libghostnote ghostnote_simulation ghostnote_measure)

add_executable(ghostnote-probe programs/probe.cpp)
target_link_libraries(ghostnote-probe PRIVATE ghostnote_test_capture)

foreach(example record own_sockets)
    add_executable(example-${example} ${PROJECT_SOURCE_DIR}/examples/${example}.c)
    target_compile_options(example-${example} PRIVATE
        -std=c99 -Wall -Wextra -Wpedantic $<$<BOOL:${GHOSTNOTE_WERROR}>:-Werror>)
    if(GHOSTNOTE_SANITIZE)
        target_link_options(example-${example} PRIVATE -fsanitize=${GHOSTNOTE_SANITIZE})
    endif()
endforeach()
target_link_libraries(example-record PRIVATE ghostnote::ghostnote)
target_link_libraries(example-own_sockets PRIVATE ghostnote::static)

ghostnote_tests(library_tests LABEL unit FOLDERS . LIBRARIES ghostnote_test_capture)
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_tests(encrypted_library_tests LABEL unit
        FOLDERS ../encryption
        LIBRARIES ghostnote_test_capture ghostnote_test_certificates)
else()
    ghostnote_tests(unencrypted_library_tests LABEL unit FOLDERS ../encryption/absent LIBRARIES libghostnote)
endif()

if(CMAKE_READELF AND NOT GHOSTNOTE_SANITIZE)
    add_test(NAME Library.ExportsOnlyItsHeaderAndLinksLittle
        COMMAND ${CMAKE_COMMAND} -DLIBRARY=$<TARGET_FILE:libghostnote> -DREADELF=${CMAKE_READELF}
            -DARCHIVE=$<$<BOOL:${GHOSTNOTE_LINKER_JOINS}>:$<TARGET_FILE:libghostnote_static>>
            -DHEADER=${PROJECT_SOURCE_DIR}/client/api/include/ghostnote.h
            -DENCRYPTION=${GHOSTNOTE_ENCRYPTION}
            -DSTRIP=$<$<AND:$<BOOL:${GHOSTNOTE_CLIENT_ONLY}>,$<STREQUAL:${GHOSTNOTE_FFT},stockham>>:${CMAKE_STRIP}>
            -P ${CMAKE_CURRENT_SOURCE_DIR}/check_binary.cmake)
endif()

if(NOT GHOSTNOTE_CLIENT_ONLY)
    add_executable(ghostnote-capture programs/make_capture.cpp)
    target_link_libraries(ghostnote-capture PRIVATE ghostnote_test_capture ghostnote_server_session)
endif()
