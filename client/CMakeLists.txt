ghostnote_library(ghostnote_receiver FOLDERS receiver recovery session PUBLIC ghostnote_proto PRIVATE PkgConfig::Opus)
ghostnote_library(ghostnote_playout FOLDERS playout PUBLIC ghostnote_receiver Boost::headers PRIVATE PkgConfig::SampleRate)
ghostnote_library(ghostnote_client FOLDERS driver PUBLIC ghostnote_playout)
if(GHOSTNOTE_CLIENT_ONLY)
    return()
endif()

ghostnote_library(ghostnote_stats_json FOLDERS report PUBLIC ghostnote_receiver PRIVATE nlohmann_json::nlohmann_json)
ghostnote_library(ghostnote_client_options FOLDERS options PUBLIC ghostnote_stats_json ghostnote_cli)
ghostnote_library(ghostnote_output
    FOLDERS output
    PUBLIC ghostnote_playout
    PRIVATE PkgConfig::PortAudio ${CMAKE_DL_LIBS})

add_executable(ghostnote-client main.cpp)
target_link_libraries(ghostnote-client PRIVATE ghostnote_client ghostnote_client_options ghostnote_output)
