ghostnote_library(ghostnote_analysis FOLDERS track analysis protection PUBLIC ghostnote_proto)
ghostnote_library(ghostnote_store FOLDERS store options PUBLIC ghostnote_analysis ghostnote_cli PRIVATE Boost::headers)
ghostnote_library(ghostnote_listing FOLDERS library PUBLIC ghostnote_proto ghostnote_files PRIVATE Boost::headers)
ghostnote_library(ghostnote_sender FOLDERS sender session PUBLIC ghostnote_analysis PRIVATE Boost::headers)
ghostnote_library(ghostnote_server FOLDERS driver PUBLIC ghostnote_sender PRIVATE Boost::headers)

add_executable(ghostnote-server main.cpp)
target_link_libraries(ghostnote-server PRIVATE ghostnote_server ghostnote_store)
