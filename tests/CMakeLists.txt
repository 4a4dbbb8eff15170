find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

ghostnote_library(ghostnote_test_support FOLDERS support PUBLIC ghostnote_common GTest::gmock rapidcheck)

# ghostnote_tests(NAME LABEL unit|end-to-end FOLDERS folder... LIBRARIES library...)
function(ghostnote_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "LABEL" "FOLDERS;LIBRARIES")
    ghostnote_sources(sources ${arg_FOLDERS})
    add_executable(${name} ${sources})
    target_link_libraries(${name} PRIVATE ghostnote_test_support GTest::gmock_main ${arg_LIBRARIES})
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST PROPERTIES LABELS ${arg_LABEL} TIMEOUT 300)
endfunction()

ghostnote_tests(base_tests LABEL unit FOLDERS common/base common/dsp)
ghostnote_tests(beat_tests LABEL unit FOLDERS common/beat LIBRARIES ghostnote_files)
