# What makes the build quick. The build works without any of it.

# ccache, with paths relative to the checkout, so that one checkout finds what another compiled. A precompiled header
# can be cached only with those two kinds of sloppiness.
find_program(GHOSTNOTE_CCACHE ccache DOC "The compiler cache, or OFF for none")
if(PROJECT_IS_TOP_LEVEL AND GHOSTNOTE_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_DEPEND=1
        CCACHE_SLOPPINESS=pch_defines,time_macros ${GHOSTNOTE_CCACHE})
endif()

# Makes mold link the programs of the current folder and those below it, if it is installed.
function(ghostnote_link_quickly)
    include(CheckLinkerFlag)
    check_linker_flag(CXX -fuse-ld=mold GHOSTNOTE_HAS_MOLD)
    if(GHOSTNOTE_HAS_MOLD AND NOT CMAKE_CROSSCOMPILING)
        add_link_options(-fuse-ld=mold)
    endif()
endfunction()

# With CMake's own flags, Clang's precompiled header would hold the checkout's path, and so would serve no other. With
# these, its headers are named on the command line, and its folder has the same name in every checkout.
if(GHOSTNOTE_PRECOMPILE AND CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_GENERATOR STREQUAL Ninja
        AND EXISTS /proc/self/cwd)
    set(CMAKE_CXX_COMPILE_OPTIONS_CREATE_PCH
        -Xclang -emit-pch -Xclang -fno-pch-timestamp -Xclang -working-directory=/proc/self/cwd -x c++-header)
    set(CMAKE_CXX_COMPILE_OPTIONS_USE_PCH -include-pch <PCH_FILE>)
endif()

# Makes `target` read the headers that most sources include from a precompiled file. Such a file serves only sources
# with the flags that it was made with, so there is one for each `kind` of code. It hides a missing #include, which
# scripts/lint then finds.
function(ghostnote_precompile target kind)
    set(libraries ghostnote_settings ${ghostnote_fmt})
    set(headers algorithm array bit charconv chrono cmath complex filesystem functional map memory numbers numeric
        optional span string vector fmt/format.h)
    if(kind STREQUAL tests)
        list(APPEND libraries GTest::gmock rapidcheck)
        list(APPEND headers gmock/gmock.h rapidcheck.h)
    endif()

    set(owner ghostnote_headers_${kind})
    if(NOT TARGET ${owner})
        file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cpp CONTENT "")
        add_library(${owner} OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/empty.cpp)
        ghostnote_compile_as(${owner} ${kind})
        # In its quicker "depend" mode, ccache would hand the compiler absolute paths, which the file would keep.
        set(launcher ${CMAKE_CXX_COMPILER_LAUNCHER})
        list(REMOVE_ITEM launcher CCACHE_DEPEND=1)
        set_target_properties(${owner} PROPERTIES CXX_COMPILER_LAUNCHER "${launcher}")
        target_compile_options(${owner} PRIVATE -pthread)
        target_link_libraries(${owner} PRIVATE ${libraries})
        foreach(header IN LISTS headers)
            target_precompile_headers(${owner} PRIVATE <${header}>)
            target_compile_options(${owner} PRIVATE "$<$<CXX_COMPILER_ID:Clang>:SHELL:-include ${header}>")
        endforeach()
    endif()
    target_compile_options(${target} PRIVATE -pthread) # Some libraries ask for it, so all must have it.
    target_link_libraries(${target} PRIVATE ${libraries}) # For the macros that they define.
    target_precompile_headers(${target} REUSE_FROM ${owner})
endfunction()

# Makes `target` compile the sources of each folder as one unit, so that the templates of Asio, Eigen and JSON are made
# once for each folder. Names need not know of this: compile-unit falls back to the single files, and scripts/lint
# checks each alone. CMake's own units would hold the checkout's path, and so would miss in ccache.
function(ghostnote_join_by_folder target)
    get_target_property(base ${target} SOURCE_DIR)
    get_target_property(sources ${target} SOURCES)
    set(alone)
    set(folders)
    foreach(source IN LISTS sources)
        cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${base} NORMALIZE OUTPUT_VARIABLE path)
        get_source_file_property(options ${path} TARGET_DIRECTORY ${target} COMPILE_OPTIONS)
        get_source_file_property(definitions ${path} TARGET_DIRECTORY ${target} COMPILE_DEFINITIONS)
        if(options OR definitions OR NOT source MATCHES "\\.cpp$")
            list(APPEND alone ${source})
            continue()
        endif()
        cmake_path(RELATIVE_PATH path BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
        cmake_path(GET path PARENT_PATH folder)
        string(MAKE_C_IDENTIFIER "${folder}" folder)
        list(APPEND folders ${folder})
        string(APPEND includes_${folder} "#include \"${path}\"\n")
    endforeach()
    list(REMOVE_DUPLICATES folders)
    foreach(folder IN LISTS folders)
        set(unit ${PROJECT_BINARY_DIR}/units/${target}/${folder}.unit.cpp)
        file(CONFIGURE OUTPUT ${unit} CONTENT "${includes_${folder}}" @ONLY)
        list(APPEND alone ${unit})
    endforeach()
    set(launcher env GHOSTNOTE_LINKER=${CMAKE_LINKER} ${PROJECT_SOURCE_DIR}/cmake/compile-unit)
    list(APPEND launcher ${CMAKE_CXX_COMPILER_LAUNCHER})
    set_target_properties(${target} PROPERTIES SOURCES "${alone}" CXX_COMPILER_LAUNCHER "${launcher}")
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>) # It takes them for headers.
endfunction()
