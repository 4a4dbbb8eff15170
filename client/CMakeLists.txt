ghostnote_library(ghostnote_client_session
    FOLDERS receiver session
    PUBLIC ghostnote_proto
    PRIVATE PkgConfig::Opus)
ghostnote_library(ghostnote_client_encryption
    FOLDERS encryption
    PUBLIC ghostnote_client_session ghostnote_srtp ghostnote_tls)
ghostnote_library(ghostnote_playout
    FOLDERS playout
    PUBLIC ghostnote_client_session Boost::headers
    PRIVATE PkgConfig::SampleRate)
ghostnote_library(ghostnote_client_net
    FOLDERS net
    PUBLIC ghostnote_client_encryption ghostnote_playout ghostnote_loss Threads::Threads)
target_compile_definitions(ghostnote_client_net PUBLIC BOOST_ASIO_NO_DEPRECATED)
if(GHOSTNOTE_CLIENT_ONLY)
    # An app ships this code, which spends its time in the system and in OpenSSL, so it is made small.
    foreach(part net encryption)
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
