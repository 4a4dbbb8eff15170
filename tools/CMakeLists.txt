ghostnote_sources(sources .)
add_executable(ghostnote ${sources})
target_link_libraries(ghostnote PRIVATE ghostnote_store nlohmann_json::nlohmann_json)
