include(GoogleTest)
ghostnote_link_quickly()

if(GHOSTNOTE_CLIENT_ONLY)
    add_library(ghostnote_test_support STATIC support/allocations.cpp support/paths.cpp support/signals.cpp)
else()
    ghostnote_library(ghostnote_test_support FOLDERS support
        PUBLIC ghostnote_compose ghostnote_measure ghostnote_loss
        PRIVATE nlohmann_json::nlohmann_json)
endif()
target_link_libraries(ghostnote_test_support PUBLIC ghostnote_common ghostnote_tls GTest::gmock rapidcheck)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
    "GHOSTNOTE_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";GHOSTNOTE_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_library(ghostnote_test_certificates FOLDERS support/tls PUBLIC ghostnote_tls OpenSSL::SSL)
endif()

# A locale whose decimal point is a comma, for the test that shows that parsing ignores it.
if(NOT EXISTS ${CMAKE_CURRENT_BINARY_DIR}/locales/comma/LC_NUMERIC)
    file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/locales)
    execute_process(COMMAND localedef -i de_DE -f ISO-8859-1 ${CMAKE_CURRENT_BINARY_DIR}/locales/comma ERROR_QUIET)
endif()

add_library(ghostnote_test_main OBJECT main.cpp)
target_link_libraries(ghostnote_test_main PUBLIC ghostnote_test_support)

# Each builds the tests that have its label.
add_custom_target(unit-tests)
add_custom_target(end-to-end-tests)
add_custom_target(client-only-tests)

set(GHOSTNOTE_TEST_FILES "" CACHE STRING "If set, only these *_test.cpp are built, named from the project's folder")

# Takes the test files that this build leaves out from the list that is named `files`.
function(ghostnote_choose_tests files)
    set(chosen)
    foreach(file IN LISTS ${files})
        cmake_path(ABSOLUTE_PATH file NORMALIZE)
        cmake_path(RELATIVE_PATH file BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE name)
        if(GHOSTNOTE_TEST_FILES AND name MATCHES "_test\\.cpp$" AND NOT name IN_LIST GHOSTNOTE_TEST_FILES)
            continue()
        endif()
        file(STRINGS ${file} uses_rapidcheck REGEX "^#include \"tests/support/property.hpp\"")
        if(GHOSTNOTE_PROPERTY_TESTS OR NOT uses_rapidcheck)
            list(APPEND chosen ${file})
        endif()
    endforeach()
    set(${files} "${chosen}" PARENT_SCOPE)
endfunction()

# ghostnote_tests(NAME LABEL label [BUSY] [PREFIX text] FOLDERS folder... [SOURCES source...] LIBRARIES library...)
# An end-to-end test mostly waits, and any other keeps a core busy. So the scripts give ctest three of its "processors"
# for each core, and an end-to-end test takes one where the others take three, unless it is BUSY too.
function(ghostnote_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "BUSY" "LABEL;PREFIX" "FOLDERS;SOURCES;LIBRARIES")
    ghostnote_sources(sources ${arg_FOLDERS})
    list(APPEND sources ${arg_SOURCES})
    ghostnote_choose_tests(sources)
    add_executable(${name} ${sources})
    target_link_libraries(${name} PRIVATE ghostnote_test_main ghostnote_test_support ${arg_LIBRARIES})
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    if(NOT sources MATCHES "_test\\.cpp")
        return()
    endif()
    set(processors 3)
    if(arg_LABEL STREQUAL end-to-end AND NOT arg_BUSY)
        set(processors 1)
    endif()
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 TEST_PREFIX "${arg_PREFIX}"
        PROPERTIES LABELS ${arg_LABEL} PROCESSORS ${processors} TIMEOUT 300
        ENVIRONMENT XDG_CACHE_HOME=${CMAKE_CURRENT_BINARY_DIR}/cache)
    add_dependencies(${arg_LABEL}-tests ${name})
endfunction()

add_subdirectory(client/api)

# The blocks under the client-only library, with its FFT. In a whole build, that FFT is linked in front of FFTW's.
ghostnote_tests(block_tests LABEL client-only PREFIX ClientOnly.
    FOLDERS common/dsp common/codec proto/header
    SOURCES common/base/scan_test.cpp common/conceal/donors_test.cpp common/conceal/history_test.cpp
        common/conceal/levels_test.cpp common/conceal/overlap_test.cpp
    LIBRARIES ghostnote_proto)
if(GHOSTNOTE_FFT STREQUAL fftw)
    target_link_libraries(block_tests PRIVATE ghostnote_stockham_fft)
endif()
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_tests(tls_tests LABEL unit FOLDERS common/tls LIBRARIES ghostnote_test_certificates)
endif()
if(GHOSTNOTE_CLIENT_ONLY)
    if(CMAKE_SYSTEM_NAME STREQUAL Linux AND GHOSTNOTE_FFT STREQUAL stockham AND NOT GHOSTNOTE_SANITIZE)
        add_subdirectory(client/session)
    endif()
    return()
endif()

ghostnote_tests(common_tests LABEL unit
    FOLDERS common/base common/cli common/codec common/conceal common/dsp common/files common/loss common/measure
        common/model
    LIBRARIES ghostnote_cli ghostnote_analysis PkgConfig::SndFile)
ghostnote_tests(proto_tests LABEL unit
    FOLDERS proto proto/header proto/in_band proto/proxy proto/redundancy proto/rtcp proto/rtp proto/rtsp proto/sdp
        proto/webrtc proto/websocket
    LIBRARIES ghostnote_proto ghostnote_proxy_protocol ghostnote_web_protocols)
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_tests(srtp_tests LABEL unit FOLDERS proto/srtp LIBRARIES ghostnote_srtp)
endif()
ghostnote_tests(analysis_tests LABEL unit
    FOLDERS server/analysis server/analysis/beat server/analysis/protection server/analysis/texture
    LIBRARIES ghostnote_simulation PkgConfig::Opus)
ghostnote_tests(source_tests LABEL unit
    FOLDERS server/source
    LIBRARIES ghostnote_live ghostnote_simulation PkgConfig::SndFile)
ghostnote_tests(input_tests LABEL unit FOLDERS server/input LIBRARIES ghostnote_input ghostnote_status)
ghostnote_tests(live_tests LABEL unit FOLDERS server/live LIBRARIES ghostnote_live ghostnote_simulation)
ghostnote_tests(server_tests LABEL unit FOLDERS server/net server/plain server/session
    LIBRARIES ghostnote_server_net ghostnote_simulation)
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_tests(server_srtp_tests LABEL unit FOLDERS server/dtls server/session/srtp
        LIBRARIES ghostnote_server_session ghostnote_dtls OpenSSL::SSL)
endif()
ghostnote_tests(client_tests LABEL unit
    FOLDERS client/loss client/net client/playout client/receiver client/session client/web
    LIBRARIES ghostnote_web ghostnote_simulation ghostnote_client_net ghostnote_client_flags PkgConfig::Opus)
ghostnote_tests(lab_tests LABEL unit
    FOLDERS tools/lab/compose tools/lab/demo tools/lab/report tools/lab/simulate tools/lab/sweep
    LIBRARIES ghostnote_demo ghostnote_sweep ghostnote_client_flags)
ghostnote_tests(sound_tests LABEL unit
    FOLDERS tools/sound/extend tools/sound/restore tools/sound/texture tools/sound/wavelet
    LIBRARIES ghostnote_sound)

foreach(subject commands laboratory operating streaming)
    ghostnote_tests(${subject}_tests LABEL end-to-end
        FOLDERS end_to_end/${subject}
        LIBRARIES ghostnote_files nlohmann_json::nlohmann_json)
    add_dependencies(${subject}_tests ghostnote ghostnote-server ghostnote-client)
endforeach()
target_link_libraries(operating_tests PRIVATE ghostnote_status)
target_link_libraries(streaming_tests PRIVATE
    ghostnote_server_net ghostnote_client_net ghostnote_simulation ghostnote_client_flags)

ghostnote_tests(broadcast_tests LABEL end-to-end FOLDERS end_to_end/live
    LIBRARIES ghostnote_files ghostnote_proto nlohmann_json::nlohmann_json)
add_dependencies(broadcast_tests ghostnote-server ghostnote-client)
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_tests(tls_server_tests LABEL end-to-end
        FOLDERS end_to_end/tls_server
        LIBRARIES ghostnote_status ghostnote_test_certificates nlohmann_json::nlohmann_json)
    add_dependencies(tls_server_tests ghostnote ghostnote-server ghostnote-client)
endif()

ghostnote_tests(browser_tests LABEL end-to-end BUSY FOLDERS end_to_end/browser
    LIBRARIES ghostnote_web ghostnote_simulation ghostnote_web_protocols nlohmann_json::nlohmann_json)
add_dependencies(browser_tests ghostnote-server)
if(GHOSTNOTE_ENCRYPTION)
    target_link_libraries(browser_tests PRIVATE ghostnote_test_certificates)
    target_compile_definitions(browser_tests PRIVATE GHOSTNOTE_HAS_ENCRYPTION)
endif()

ghostnote_tests(input_peers_tests LABEL end-to-end FOLDERS end_to_end/input_peers LIBRARIES ghostnote_input ghostnote_status)
ghostnote_tests(live_library_tests LABEL end-to-end FOLDERS end_to_end/library LIBRARIES ghostnote_test_capture)
add_dependencies(live_library_tests example-record example-own_sockets ghostnote-server)
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_tests(encrypted_programs_tests LABEL end-to-end
        FOLDERS end_to_end/encrypted_client
        LIBRARIES ghostnote_files ghostnote_test_capture ghostnote_test_certificates nlohmann_json::nlohmann_json)
    add_dependencies(encrypted_programs_tests example-record example-own_sockets ghostnote-server ghostnote-client)
endif()

# `cmake --build build --target benchmark` runs it on a composed piece.
add_executable(ghostnote-benchmark benchmarks/ratios.cpp)
target_link_libraries(ghostnote-benchmark PRIVATE ghostnote_test_support ghostnote_simulation ghostnote_files)
set_target_properties(ghostnote-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(ghostnote-benchmark ghostnote)
add_executable(ghostnote-sweep-benchmark benchmarks/sweep.cpp)
target_link_libraries(ghostnote-sweep-benchmark PRIVATE ghostnote_test_support ghostnote_sweep)
set_target_properties(ghostnote-sweep-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_executable(ghostnote-wavelet-benchmark benchmarks/wavelet.cpp tools/sound/wavelet/notes.cpp)
target_link_libraries(ghostnote-wavelet-benchmark PRIVATE ghostnote_test_support ghostnote_sound)
set_target_properties(ghostnote-wavelet-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(ghostnote-wavelet-benchmark ghostnote)
add_custom_target(benchmark
    COMMAND ghostnote-benchmark COMMAND ghostnote-sweep-benchmark COMMAND ghostnote-wavelet-benchmark USES_TERMINAL)

# `cmake --build build --target scale-benchmark` serves 5,000 listeners on loopback.
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    ghostnote_sources(sources benchmarks/scale)
    add_executable(ghostnote-scale ${sources})
    target_link_libraries(ghostnote-scale PRIVATE ghostnote_test_support ghostnote_server_net)
    set_target_properties(ghostnote-scale PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_dependencies(ghostnote-scale ghostnote ghostnote-server)
    add_custom_target(scale-benchmark COMMAND ghostnote-scale USES_TERMINAL)

    # `cmake --build build --target live-benchmark` measures the radio and a live input.
    add_executable(ghostnote-live-benchmark benchmarks/live.cpp)
    target_link_libraries(ghostnote-live-benchmark PRIVATE ghostnote_test_support ghostnote_live ghostnote_simulation)
    set_target_properties(ghostnote-live-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_dependencies(ghostnote-live-benchmark ghostnote-server ghostnote-client)
    add_custom_target(live-benchmark COMMAND ghostnote-live-benchmark USES_TERMINAL)

    # `cmake --build build --target browser-benchmark` measures the listener's page and its module.
    add_executable(ghostnote-browser-benchmark benchmarks/browser.cpp)
    target_link_libraries(ghostnote-browser-benchmark PRIVATE
        ghostnote_test_support ghostnote_web ghostnote_simulation nlohmann_json::nlohmann_json)
    set_target_properties(ghostnote-browser-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_dependencies(ghostnote-browser-benchmark ghostnote-server)
    add_custom_target(browser-benchmark COMMAND ghostnote-browser-benchmark USES_TERMINAL)
endif()

add_subdirectory(fuzz)
