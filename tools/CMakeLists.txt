ghostnote_library(ghostnote_simulation FOLDERS simulate PUBLIC ghostnote_sender ghostnote_receiver)
ghostnote_library(ghostnote_capture FOLDERS capture PUBLIC ghostnote_simulation ghostnote_files)
ghostnote_library(ghostnote_report
    FOLDERS report
    PUBLIC ghostnote_store nlohmann_json::nlohmann_json
    PRIVATE Boost::headers PkgConfig::Png)
ghostnote_embed(ghostnote_report report/report.html report/report.css report/report.js)
ghostnote_library(ghostnote_sweep
    FOLDERS sweep
    PUBLIC ghostnote_report ghostnote_simulation
    PRIVATE ghostnote_client_options ghostnote_listing Boost::headers PkgConfig::Opus)
ghostnote_library(ghostnote_demo FOLDERS demo PUBLIC ghostnote_server ghostnote_client ghostnote_report)

file(GLOB commands CONFIGURE_DEPENDS *.cpp)
set_source_files_properties(${commands} PROPERTIES UNITY_GROUP commands)
add_executable(ghostnote ${commands})
ghostnote_compile_by_folder(ghostnote)
target_link_libraries(ghostnote PRIVATE
    ghostnote_demo ghostnote_store ghostnote_simulation ghostnote_client_options ghostnote_audio_texture
    ghostnote_wavelet ghostnote_capture ghostnote_sweep nlohmann_json::nlohmann_json)
