ghostnote_library(ghostnote_receiver FOLDERS receiver recovery session PUBLIC ghostnote_proto PRIVATE nlohmann_json::nlohmann_json PkgConfig::Opus)
ghostnote_library(ghostnote_playout FOLDERS playout PUBLIC ghostnote_receiver Boost::headers PRIVATE PkgConfig::SampleRate)
ghostnote_library(ghostnote_client FOLDERS driver PUBLIC ghostnote_playout)
ghostnote_library(ghostnote_client_options FOLDERS options PUBLIC ghostnote_receiver ghostnote_cli)
ghostnote_library(ghostnote_output
    FOLDERS output
    PUBLIC ghostnote_playout
    PRIVATE PkgConfig::PortAudio ${CMAKE_DL_LIBS})

add_executable(ghostnote-client main.cpp)
target_link_libraries(ghostnote-client PRIVATE ghostnote_client ghostnote_client_options ghostnote_output)
