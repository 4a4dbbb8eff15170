ghostnote_library(ghostnote_analysis FOLDERS track analysis PUBLIC ghostnote_proto)
ghostnote_library(ghostnote_store FOLDERS store options PUBLIC ghostnote_analysis ghostnote_cli PRIVATE Boost::headers)
