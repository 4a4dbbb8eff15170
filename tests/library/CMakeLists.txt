# The tests of libghostnote. Those that need no server run in a client-only build too.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
ghostnote_library(ghostnote_test_capture FOLDERS capture PUBLIC libghostnote ghostnote_proto)

add_executable(ghostnote-probe probe.cpp)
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

ghostnote_tests(library_tests LABEL unit FOLDERS api LIBRARIES ghostnote_test_capture)

if(CMAKE_READELF AND NOT GHOSTNOTE_SANITIZE)
    add_test(NAME Library.ExportsOnlyItsHeaderAndLinksLittle
        COMMAND ${CMAKE_COMMAND} -DLIBRARY=$<TARGET_FILE:libghostnote> -DREADELF=${CMAKE_READELF}
            -DARCHIVE=$<$<BOOL:${GHOSTNOTE_LINKER_JOINS}>:$<TARGET_FILE:libghostnote_static>>
            -DHEADER=${PROJECT_SOURCE_DIR}/client/api/include/ghostnote.h
            -DSTRIP=$<$<AND:$<BOOL:${GHOSTNOTE_CLIENT_ONLY}>,$<STREQUAL:${GHOSTNOTE_FFT},eigen>>:${CMAKE_STRIP}>
            -P ${CMAKE_CURRENT_SOURCE_DIR}/check_binary.cmake)
endif()

if(GHOSTNOTE_CLIENT_ONLY)
    # The blocks under the library, with this build's FFT and processor.
    ghostnote_tests(block_tests LABEL unit
        FOLDERS ../common/dsp ../common/conceal ../common/entropy ../proto/header
        LIBRARIES ghostnote_proto)
    return()
endif()

add_executable(ghostnote-capture make_capture.cpp)
target_link_libraries(ghostnote-capture PRIVATE ghostnote_test_capture ghostnote_sender ghostnote_store)

ghostnote_tests(live_library_tests LABEL end-to-end FOLDERS live LIBRARIES ghostnote_test_capture)
target_compile_definitions(live_library_tests PRIVATE
    GHOSTNOTE_SERVER="$<TARGET_FILE:ghostnote-server>"
    GHOSTNOTE_RECORD="$<TARGET_FILE:example-record>"
    GHOSTNOTE_OWN_SOCKETS="$<TARGET_FILE:example-own_sockets>"
    GHOSTNOTE_LIBRARY="$<TARGET_FILE:libghostnote>"
    GHOSTNOTE_CTYPES="${CMAKE_CURRENT_SOURCE_DIR}/live/drive.py")
add_dependencies(live_library_tests example-record example-own_sockets ghostnote-server)
