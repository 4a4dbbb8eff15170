ghostnote_library(ghostnote_simulation FOLDERS simulate PUBLIC ghostnote_sender ghostnote_receiver)
ghostnote_library(ghostnote_demo FOLDERS demo PUBLIC ghostnote_server ghostnote_client ghostnote_cli)

file(GLOB commands CONFIGURE_DEPENDS *.cpp)
add_executable(ghostnote ${commands})
target_link_libraries(ghostnote PRIVATE
    ghostnote_demo ghostnote_store ghostnote_simulation ghostnote_client_options ghostnote_audio_texture
    nlohmann_json::nlohmann_json)
