ghostnote_library(ghostnote_proto FOLDERS . PUBLIC ghostnote_common)
