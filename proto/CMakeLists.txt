ghostnote_library(ghostnote_proto FOLDERS header proxy redundancy rtcp rtp rtsp sdp PUBLIC ghostnote_common)
