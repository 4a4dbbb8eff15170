ghostnote_library(ghostnote_simulation FOLDERS simulate PUBLIC ghostnote_sender ghostnote_receiver)

file(GLOB commands CONFIGURE_DEPENDS *.cpp)
add_executable(ghostnote ${commands})
target_link_libraries(ghostnote PRIVATE
    ghostnote_store ghostnote_simulation ghostnote_client_options nlohmann_json::nlohmann_json)
