ghostnote_library(ghostnote_analysis
    FOLDERS analysis analysis/beat analysis/protection analysis/texture
    PUBLIC ghostnote_proto ghostnote_loss ghostnote_measure ghostnote_parallel
    PRIVATE ghostnote_files Eigen3::Eigen)
ghostnote_library(ghostnote_source
    FOLDERS source
    PUBLIC ghostnote_analysis ghostnote_files
    PRIVATE Boost::headers PkgConfig::XxHash)
ghostnote_library(ghostnote_live FOLDERS live PUBLIC ghostnote_source PRIVATE Boost::headers)
ghostnote_library(ghostnote_server_session FOLDERS session PUBLIC ghostnote_source ghostnote_srtp)
ghostnote_library(ghostnote_plain FOLDERS plain PUBLIC ghostnote_server_session)
if(GHOSTNOTE_ENCRYPTION)
    ghostnote_library(ghostnote_certificate SOURCES certificate/openssl.cpp PUBLIC ghostnote_tls PRIVATE OpenSSL::SSL)
    ghostnote_library(ghostnote_dtls SOURCES dtls/openssl.cpp PUBLIC ghostnote_tls PRIVATE OpenSSL::SSL)
else()
    ghostnote_library(ghostnote_dtls SOURCES dtls/absent.cpp PUBLIC ghostnote_tls)
    ghostnote_library(ghostnote_certificate SOURCES certificate/absent.cpp PUBLIC ghostnote_tls)
endif()
ghostnote_library(ghostnote_server_net
    FOLDERS net
    PUBLIC ghostnote_plain ghostnote_certificate ghostnote_dtls ghostnote_web_protocols
    PRIVATE ghostnote_proxy_protocol Boost::headers)
target_compile_definitions(ghostnote_server_net PUBLIC BOOST_ASIO_NO_DEPRECATED)
ghostnote_library(ghostnote_status
    FOLDERS status
    PUBLIC ghostnote_server_net
    PRIVATE Boost::headers nlohmann_json::nlohmann_json PkgConfig::QrCodeGen PkgConfig::Zlib)
ghostnote_embed(ghostnote_status status_page_file status/page/index.html status/page/page.css status/page/page.js)
file(GLOB listen_page CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/client/web/page/*.*)
ghostnote_embed(ghostnote_status listen_page_file ${listen_page} ${ghostnote_module})
if(ghostnote_module)
    add_dependencies(ghostnote_listen_page_file web-module)
endif()
ghostnote_library(ghostnote_input
    FOLDERS input
    PUBLIC ghostnote_status
    PRIVATE ghostnote_card Boost::headers PkgConfig::LibAv PkgConfig::SampleRate)
ghostnote_library(ghostnote_server_flags FOLDERS app/flags PUBLIC ghostnote_live ghostnote_cli)

add_executable(ghostnote-server app/main.cpp app/broadcast.cpp)
target_link_libraries(ghostnote-server PRIVATE ghostnote_server_flags ghostnote_input ghostnote_status)
