ghostnote_library(ghostnote_client_session
    FOLDERS receiver session
    PUBLIC ghostnote_proto
    PRIVATE PkgConfig::Opus)
ghostnote_library(ghostnote_client_loss FOLDERS loss PUBLIC ghostnote_client_session ghostnote_loss)
ghostnote_library(ghostnote_client_encryption
    FOLDERS encryption
    PUBLIC ghostnote_client_session ghostnote_srtp ghostnote_tls)
ghostnote_library(ghostnote_playout
    FOLDERS playout
    PUBLIC ghostnote_client_session Boost::headers
    PRIVATE PkgConfig::SampleRate)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL wasm32 OR (GHOSTNOTE_TESTS AND NOT GHOSTNOTE_CLIENT_ONLY))
    ghostnote_library(ghostnote_web FOLDERS web PUBLIC ghostnote_playout ghostnote_client_loss)
endif()
if(CMAKE_SYSTEM_PROCESSOR STREQUAL wasm32)
    add_executable(ghostnote_module web/module/exports.cpp web/module/throw.cpp)
    set_target_properties(ghostnote_module PROPERTIES OUTPUT_NAME ghostnote SUFFIX .wasm)
    target_link_libraries(ghostnote_module PRIVATE ghostnote_web)
    # With the stack first in memory, an overflow is a trap.
    target_link_options(ghostnote_module PRIVATE -mexec-model=reactor
        LINKER:--import-undefined,--strip-all,--stack-first,-z,stack-size=1048576)
    return()
endif()
ghostnote_library(ghostnote_client_net
    FOLDERS net
    PUBLIC ghostnote_client_encryption ghostnote_playout ghostnote_client_loss Threads::Threads)
target_compile_definitions(ghostnote_client_net PUBLIC BOOST_ASIO_NO_DEPRECATED)
if(GHOSTNOTE_CLIENT_ONLY)
    # An app ships this code, which takes little of a player's time, so it is made small.
    foreach(part session net loss encryption)
        target_compile_options(ghostnote_client_${part} PRIVATE $<$<CONFIG:Release>:-Os>)
    endforeach()
    return()
endif()

ghostnote_library(ghostnote_client_flags
    FOLDERS app/flags
    PUBLIC ghostnote_client_session ghostnote_cli
    PRIVATE nlohmann_json::nlohmann_json)

ghostnote_sources(sources app)
add_executable(ghostnote-client app/main.cpp ${sources})
target_link_libraries(ghostnote-client PRIVATE ghostnote_client_net ghostnote_client_flags ghostnote_card)
