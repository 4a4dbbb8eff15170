ghostnote_library(ghostnote_client_session
    FOLDERS receiver session
    PUBLIC ghostnote_proto ghostnote_loss
    PRIVATE PkgConfig::Opus)
ghostnote_library(ghostnote_playout
    FOLDERS playout
    PUBLIC ghostnote_client_session Boost::headers
    PRIVATE PkgConfig::SampleRate)
ghostnote_library(ghostnote_client_net FOLDERS net PUBLIC ghostnote_playout Threads::Threads)
if(GHOSTNOTE_CLIENT_ONLY)
    return()
endif()

ghostnote_library(ghostnote_client_app
    FOLDERS app
    PUBLIC ghostnote_playout ghostnote_cli
    PRIVATE nlohmann_json::nlohmann_json PkgConfig::PortAudio Threads::Threads ${CMAKE_DL_LIBS})

add_executable(ghostnote-client app/main.cpp)
target_link_libraries(ghostnote-client PRIVATE ghostnote_client_net ghostnote_client_app)
