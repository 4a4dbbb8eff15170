find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# The tests' own code takes longer to optimise than to run.
string(REPLACE "-O3" "-O1" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

if(GHOSTNOTE_CLIENT_ONLY)
    add_library(ghostnote_test_support STATIC support/allocations.cpp support/signals.cpp)
else()
    ghostnote_library(ghostnote_test_support FOLDERS support PRIVATE nlohmann_json::nlohmann_json)
endif()
target_link_libraries(ghostnote_test_support PUBLIC ghostnote_common GTest::gmock rapidcheck)

# Each builds the tests that have its label.
add_custom_target(unit-tests)
add_custom_target(end-to-end-tests)

# ghostnote_tests(NAME LABEL unit|end-to-end FOLDERS folder... LIBRARIES library...)
function(ghostnote_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "LABEL" "FOLDERS;LIBRARIES")
    ghostnote_sources(sources ${arg_FOLDERS})
    add_executable(${name} ${sources})
    ghostnote_compile_by_folder(${name})
    target_link_libraries(${name} PRIVATE ghostnote_test_support GTest::gmock_main ${arg_LIBRARIES})
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    target_compile_definitions(${name} PRIVATE GHOSTNOTE_STORED="${PROJECT_SOURCE_DIR}/tests/stored")
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST PROPERTIES LABELS ${arg_LABEL} TIMEOUT 300
        ENVIRONMENT XDG_CACHE_HOME=${CMAKE_CURRENT_BINARY_DIR}/cache)
    add_dependencies(${arg_LABEL}-tests ${name})
endfunction()

add_subdirectory(library)
if(GHOSTNOTE_CLIENT_ONLY)
    return()
endif()

ghostnote_tests(base_tests LABEL unit FOLDERS common/base common/dsp)
ghostnote_tests(beat_tests LABEL unit FOLDERS common/beat LIBRARIES ghostnote_files)
ghostnote_tests(texture_tests LABEL unit FOLDERS common/texture LIBRARIES ghostnote_files)
ghostnote_tests(network_tests LABEL unit
    FOLDERS common/loss proto/rtp proto/rtsp server/session client tools/simulate
    LIBRARIES ghostnote_simulation ghostnote_output ghostnote_stats_json)
ghostnote_tests(recovery_tests LABEL unit
    FOLDERS recovery
    LIBRARIES ghostnote_simulation ghostnote_store PkgConfig::Opus)
ghostnote_tests(streaming_tests LABEL end-to-end
    FOLDERS streaming
    LIBRARIES ghostnote_server ghostnote_client ghostnote_simulation ghostnote_files ghostnote_stats_json)
target_compile_definitions(streaming_tests PRIVATE GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
add_dependencies(streaming_tests ghostnote ghostnote-server ghostnote-client)
ghostnote_tests(file_tests LABEL unit
    FOLDERS common/files common/cli common/compose server/store tools/demo
    LIBRARIES ghostnote_store ghostnote_demo PkgConfig::SndFile)
ghostnote_tests(command_tests LABEL end-to-end FOLDERS commands LIBRARIES ghostnote_files nlohmann_json::nlohmann_json)
target_compile_definitions(command_tests PRIVATE
    GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" GHOSTNOTE_SCRIPTS="${PROJECT_SOURCE_DIR}/scripts")
add_dependencies(command_tests ghostnote)
ghostnote_tests(music_tests LABEL unit
    FOLDERS server/library server/jukebox server/radio server/driver
    LIBRARIES ghostnote_music ghostnote_server ghostnote_receiver)
ghostnote_tests(operating_tests LABEL end-to-end
    FOLDERS operating
    LIBRARIES ghostnote_status ghostnote_files nlohmann_json::nlohmann_json)
target_compile_definitions(operating_tests PRIVATE
    GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" GHOSTNOTE_DEPLOY="${PROJECT_SOURCE_DIR}/deploy")
add_dependencies(operating_tests ghostnote ghostnote-server ghostnote-client)
ghostnote_tests(sweep_tests LABEL unit FOLDERS tools/report tools/sweep LIBRARIES ghostnote_sweep)
ghostnote_tests(laboratory_tests LABEL end-to-end
    FOLDERS laboratory
    LIBRARIES ghostnote_files nlohmann_json::nlohmann_json)
target_compile_definitions(laboratory_tests PRIVATE GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
add_dependencies(laboratory_tests ghostnote ghostnote-server ghostnote-client)
ghostnote_tests(audio_texture_tests LABEL unit FOLDERS common/audio_texture LIBRARIES ghostnote_audio_texture)
ghostnote_tests(wavelet_tests LABEL unit FOLDERS common/wavelet LIBRARIES ghostnote_wavelet ghostnote_files)
ghostnote_tests(concealment_tests LABEL unit
    FOLDERS common/conceal common/entropy common/measure common/similarity proto/header server/analysis concealment
    LIBRARIES ghostnote_analysis ghostnote_files)

# `cmake --build build --target benchmark` runs it on a composed piece.
add_executable(ghostnote-benchmark benchmarks/ratios.cpp)
target_link_libraries(ghostnote-benchmark PRIVATE ghostnote_test_support ghostnote_simulation ghostnote_files)
target_compile_definitions(ghostnote-benchmark PRIVATE GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
set_target_properties(ghostnote-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(ghostnote-benchmark ghostnote)
add_executable(ghostnote-sweep-benchmark benchmarks/sweep.cpp)
target_link_libraries(ghostnote-sweep-benchmark PRIVATE ghostnote_test_support ghostnote_sweep)
set_target_properties(ghostnote-sweep-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_executable(ghostnote-wavelet-benchmark benchmarks/wavelet.cpp common/wavelet/notes.cpp)
target_link_libraries(ghostnote-wavelet-benchmark PRIVATE ghostnote_test_support ghostnote_wavelet ghostnote_files)
target_compile_definitions(ghostnote-wavelet-benchmark PRIVATE GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
set_target_properties(ghostnote-wavelet-benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(ghostnote-wavelet-benchmark ghostnote)
add_custom_target(benchmark
    COMMAND ghostnote-benchmark COMMAND ghostnote-sweep-benchmark COMMAND ghostnote-wavelet-benchmark USES_TERMINAL)

# `cmake --build build --target scale-benchmark` serves 5,000 listeners on loopback.
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    ghostnote_sources(sources benchmarks/scale)
    add_executable(ghostnote-scale ${sources})
    ghostnote_compile_by_folder(ghostnote-scale)
    target_link_libraries(ghostnote-scale PRIVATE ghostnote_test_support ghostnote_server ghostnote_files)
    target_compile_definitions(ghostnote-scale PRIVATE GHOSTNOTE_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
    set_target_properties(ghostnote-scale PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_dependencies(ghostnote-scale ghostnote ghostnote-server)
    add_custom_target(scale-benchmark COMMAND ghostnote-scale USES_TERMINAL)
endif()

add_subdirectory(fuzz)
