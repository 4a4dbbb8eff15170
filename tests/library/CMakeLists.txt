# The tests of libghostnote. Those that need no server run in a client-only build too.
ghostnote_library(ghostnote_test_capture FOLDERS capture PUBLIC libghostnote ghostnote_proto)

add_executable(ghostnote-probe probe.cpp)
target_link_libraries(ghostnote-probe PRIVATE ghostnote_test_capture)

add_executable(example-record ${PROJECT_SOURCE_DIR}/examples/record.c)
target_link_libraries(example-record PRIVATE ghostnote::ghostnote)
target_compile_options(example-record PRIVATE -std=c99 -Wall -Wextra -Wpedantic $<$<BOOL:${GHOSTNOTE_WERROR}>:-Werror>)
set_target_properties(ghostnote-probe example-record PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

ghostnote_tests(library_tests LABEL unit FOLDERS api LIBRARIES ghostnote_test_capture)

if(GHOSTNOTE_SANITIZE)
    target_link_options(example-record PRIVATE -fsanitize=${GHOSTNOTE_SANITIZE})
elseif(CMAKE_READELF)
    add_test(NAME Library.ExportsOnlyItsHeaderAndLinksLittle
        COMMAND ${CMAKE_COMMAND} -DLIBRARY=$<TARGET_FILE:libghostnote> -DREADELF=${CMAKE_READELF}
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
set_target_properties(ghostnote-capture PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

ghostnote_tests(live_library_tests LABEL end-to-end FOLDERS live LIBRARIES ghostnote_test_capture)
target_compile_definitions(live_library_tests PRIVATE
    GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
    GHOSTNOTE_EXAMPLE="$<TARGET_FILE:example-record>"
    GHOSTNOTE_LIBRARY="$<TARGET_FILE:libghostnote>"
    GHOSTNOTE_CTYPES="${CMAKE_CURRENT_SOURCE_DIR}/live/drive.py")
add_dependencies(live_library_tests example-record ghostnote-server)
