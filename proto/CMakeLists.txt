ghostnote_library(ghostnote_proto FOLDERS header in_band redundancy rtcp rtp rtsp sdp PUBLIC ghostnote_common)
if(NOT GHOSTNOTE_CLIENT_ONLY)
    ghostnote_library(ghostnote_proxy_protocol FOLDERS proxy PUBLIC ghostnote_common)
endif()
