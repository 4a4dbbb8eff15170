ghostnote_library(ghostnote_simulation FOLDERS simulate PUBLIC ghostnote_sender ghostnote_receiver)
ghostnote_library(ghostnote_demo FOLDERS demo PUBLIC ghostnote_server ghostnote_client ghostnote_cli)

file(GLOB commands CONFIGURE_DEPENDS *.cpp)
set_source_files_properties(${commands} PROPERTIES UNITY_GROUP commands)
add_executable(ghostnote ${commands})
ghostnote_compile_by_folder(ghostnote)
target_link_libraries(ghostnote PRIVATE
    ghostnote_demo ghostnote_store ghostnote_simulation ghostnote_client_options ghostnote_audio_texture
    nlohmann_json::nlohmann_json)
