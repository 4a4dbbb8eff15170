# libghostnote: the C API and all that it stands on, as one shared and one static library.
ghostnote_library(ghostnote_api FOLDERS client/api PUBLIC ghostnote_client_net)
target_include_directories(ghostnote_api PUBLIC client/api/include)

set(objects)
foreach(part api client_net client_loss client_encryption playout client_session srtp proto tls loss common)
    list(APPEND objects $<TARGET_OBJECTS:ghostnote_${part}>)
endforeach()

# An archive shows every symbol to the app's linker, which would mix our inline functions of Boost, Eigen and fmt with
# those of the app's own versions. So, where the tools can, the objects are joined into one that shows only the C API.
include(CheckLinkerFlag)
set(join_flags -r -nostdlib LINKER:--force-group-allocation)
check_linker_flag(CXX "${join_flags}" GHOSTNOTE_LINKER_JOINS)
set(archived ${objects})
if(GHOSTNOTE_LINKER_JOINS AND CMAKE_OBJCOPY)
    add_executable(ghostnote_joined ${objects})
    set_target_properties(ghostnote_joined PROPERTIES
        LINKER_LANGUAGE CXX RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/CMakeFiles)
    target_link_options(ghostnote_joined PRIVATE ${join_flags})
    set(archived ${PROJECT_BINARY_DIR}/CMakeFiles/ghostnote.o)
    add_custom_command(OUTPUT ${archived} DEPENDS ghostnote_joined VERBATIM
        COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=ghostnote_* $<TARGET_FILE:ghostnote_joined> ${archived})
endif()

add_library(libghostnote SHARED ${objects})
add_library(libghostnote_static STATIC ${archived})
add_library(ghostnote::ghostnote ALIAS libghostnote)
add_library(ghostnote::static ALIAS libghostnote_static)
set_target_properties(libghostnote PROPERTIES EXPORT_NAME ghostnote VERSION 1.0.0 SOVERSION 1)
set_target_properties(libghostnote_static PROPERTIES EXPORT_NAME static)

foreach(library libghostnote libghostnote_static)
    set_target_properties(${library} PROPERTIES
        OUTPUT_NAME ghostnote
        LINKER_LANGUAGE CXX
        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
        ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
    target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/client/api/include>)
endforeach()

target_link_libraries(libghostnote PRIVATE ghostnote_settings ${ghostnote_links} Threads::Threads)
if(APPLE)
    target_link_options(libghostnote PRIVATE LINKER:-exported_symbol,_ghostnote_* LINKER:-dead_strip)
else()
    target_link_options(libghostnote PRIVATE
        LINKER:--version-script=${PROJECT_SOURCE_DIR}/client/api/exports.map LINKER:--gc-sections LINKER:--as-needed)
endif()

# A program in C must be told of the C++ runtime too.
set(ghostnote_runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER ghostnote_runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
list(REMOVE_DUPLICATES ghostnote_runtime)
target_link_libraries(libghostnote_static INTERFACE
    "$<BUILD_INTERFACE:${ghostnote_links}>" $<INSTALL_INTERFACE:PkgConfig::GhostnoteNeeds>
    ${ghostnote_runtime} Threads::Threads)
