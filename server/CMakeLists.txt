ghostnote_library(ghostnote_analysis FOLDERS track analysis protection PUBLIC ghostnote_proto PRIVATE ghostnote_files)
ghostnote_library(ghostnote_store FOLDERS store options PUBLIC ghostnote_analysis ghostnote_cli PRIVATE Boost::headers)
ghostnote_library(ghostnote_listing FOLDERS library PUBLIC ghostnote_proto ghostnote_files PRIVATE Boost::headers)
ghostnote_library(ghostnote_sender FOLDERS programme sender session PUBLIC ghostnote_analysis PRIVATE Boost::headers)
ghostnote_library(ghostnote_server FOLDERS driver PUBLIC ghostnote_sender PRIVATE Boost::headers)

ghostnote_library(ghostnote_music FOLDERS jukebox radio
    PUBLIC ghostnote_listing ghostnote_store ghostnote_sender PRIVATE PkgConfig::XxHash)
ghostnote_library(ghostnote_status FOLDERS http status
    PUBLIC ghostnote_server PRIVATE Boost::headers nlohmann_json::nlohmann_json)
ghostnote_embed(ghostnote_status status/page/index.html status/page/page.css status/page/page.js)
ghostnote_library(ghostnote_server_command FOLDERS command PUBLIC ghostnote_music ghostnote_status)

add_executable(ghostnote-server main.cpp)
target_link_libraries(ghostnote-server PRIVATE ghostnote_server_command)
