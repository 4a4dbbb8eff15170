cmake_minimum_required(VERSION 3.22)
project(Ghostnote VERSION 0.1.0 LANGUAGES CXX)

option(GHOSTNOTE_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(GHOSTNOTE_WERROR "Treat warnings as errors" OFF)
set(GHOSTNOTE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Kind of build" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_subdirectory(common)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(tools)

if(GHOSTNOTE_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
