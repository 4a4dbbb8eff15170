ghostnote_library(ghostnote_compose FOLDERS lab/compose PUBLIC ghostnote_common)
ghostnote_library(ghostnote_simulation
    FOLDERS lab/simulate
    PUBLIC ghostnote_server_session ghostnote_playout ghostnote_files)
ghostnote_library(ghostnote_report
    FOLDERS lab/report
    PUBLIC ghostnote_source ghostnote_client_session ghostnote_cli
    PRIVATE Boost::headers nlohmann_json::nlohmann_json PkgConfig::Png)
ghostnote_embed(ghostnote_report report_file lab/report/report.html lab/report/report.css lab/report/report.js)
ghostnote_library(ghostnote_sweep
    FOLDERS lab/sweep
    PUBLIC ghostnote_report ghostnote_simulation
    PRIVATE ghostnote_client_flags Boost::headers nlohmann_json::nlohmann_json PkgConfig::Opus)
ghostnote_library(ghostnote_demo
    FOLDERS lab/demo
    PUBLIC ghostnote_server_net ghostnote_client_net ghostnote_client_flags ghostnote_report
    PRIVATE ghostnote_compose)

ghostnote_library(ghostnote_sound
    FOLDERS sound sound/extend sound/restore sound/texture sound/wavelet
    PUBLIC ghostnote_analysis ghostnote_files
    PRIVATE Eigen3::Eigen)

ghostnote_sources(commands app)
add_executable(ghostnote app/main.cpp ${commands})
target_link_libraries(ghostnote PRIVATE
    ghostnote_compose ghostnote_demo ghostnote_sweep ghostnote_sound ghostnote_client_flags ghostnote_server_flags
    nlohmann_json::nlohmann_json)
